package testcluster

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
)

// An Addon is a server of another project that runs beside a cluster, such as Prometheus.
type Addon struct {
	// Address is its host and port.
	Address string

	process *process
}

// StartAddon runs a program with the flags for a free port on loopback, and waits
// until it listens there. The context bounds the start only; the caller must call Stop.
func StartAddon(ctx context.Context, binary string, flags func(host, port string) []string) (*Addon, error) {
	port, err := FreePort()
	if err != nil {
		return nil, err
	}
	a := &Addon{Address: net.JoinHostPort(loopback, port)}
	if a.process, err = startProcess(filepath.Base(binary), binary, flags(loopback, port), nil, dieWithParent()); err != nil {
		return nil, err
	}
	err = a.process.await(ctx, func(ctx context.Context) error {
		connection, err := new(net.Dialer).DialContext(ctx, "tcp", a.Address)
		if err != nil {
			return fmt.Errorf("it does not listen: %w", err)
		}
		return connection.Close()
	})
	if err != nil {
		a.Stop()
		return nil, err
	}
	return a, nil
}

// Stop kills the server, as a crash would.
func (a *Addon) Stop() { a.process.kill() }

// Tail returns the end of what the server has printed.
func (a *Addon) Tail() string { return a.process.tail() }
