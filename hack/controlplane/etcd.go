package main

import (
	"context"
	"errors"
	"net/url"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"go.etcd.io/etcd/server/v3/embed"
)

// runEtcd serves a throwaway etcd on the socket dir/etcd.sock until ctx ends
// or a signal arrives. It creates dir and removes it: the cluster keeps all
// its files there, and its owner may be killed before it can tidy up.
func runEtcd(ctx context.Context, dir string) (err error) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()

	// Mkdir refuses a directory that exists, so only our own is ever removed.
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	// etcd asks for no credentials, so it listens on no port: only the
	// directory's owner can reach the socket.
	socket := []url.URL{{Scheme: "unix", Path: filepath.Join(dir, "etcd.sock")}}
	config := embed.NewConfig()
	config.Dir = filepath.Join(dir, "etcd")
	config.ListenClientUrls, config.AdvertiseClientUrls = socket, socket
	config.ListenPeerUrls = nil
	config.EnableGRPCGateway = false
	config.UnsafeNoFsync = true
	config.LogLevel = "error"
	// A lone member waits out one election timeout before it leads.
	config.TickMs, config.ElectionMs = 20, 100

	etcd, err := embed.StartEtcd(config)
	if err != nil {
		return err
	}
	// Close would wait for the API server to end its watches.
	defer etcd.Server.HardStop()
	select {
	case <-ctx.Done():
		return nil
	case err := <-etcd.Err():
		return err
	}
}
