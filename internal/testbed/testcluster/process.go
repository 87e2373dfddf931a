package testcluster

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"
)

const (
	// A server starts in seconds; this allows for a machine busy compiling.
	startTimeout = 3 * time.Minute
	// Often enough to add little to a start of a few seconds.
	pollInterval = 50 * time.Millisecond
	// Enough of a log to hold the reason for an exit.
	tailLines = 15
)

// A process is a running child whose output is kept.
type process struct {
	name   string
	cmd    *exec.Cmd
	stdin  io.Closer
	exited chan struct{}

	mu  sync.Mutex
	log strings.Builder
}

// startProcess runs binary with env added to our environment. Its standard
// input stays open for as long as we live.
func startProcess(name, binary string, args, env []string, attributes *syscall.SysProcAttr) (*process, error) {
	p := &process{name: name, cmd: exec.Command(binary, args...), exited: make(chan struct{})}
	p.cmd.Env = append(os.Environ(), env...)
	p.cmd.Stdout, p.cmd.Stderr = p, p
	p.cmd.SysProcAttr = attributes
	var err error
	if p.stdin, err = p.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	started := make(chan error)
	go func() {
		// Linux sends the parent-death signal when the starting thread ends.
		runtime.LockOSThread()
		defer close(p.exited)
		err := p.cmd.Start()
		started <- err
		if err == nil {
			_ = p.cmd.Wait() // exitError reads the outcome from ProcessState.
		}
	}()
	if err := <-started; err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	return p, nil
}

// Write adds to the log.
func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.Write(b)
}

func (p *process) output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.String()
}

func (p *process) tail() string {
	lines := strings.Split(strings.TrimSpace(p.output()), "\n")
	return strings.Join(lines[max(0, len(lines)-tailLines):], "\n")
}

// exitError describes the end of a process that has exited.
func (p *process) exitError() error {
	return fmt.Errorf("%s ended (%v); its last output:\n%s", p.name, p.cmd.ProcessState, p.tail())
}

// await waits until ready returns nil, and fails at once if the process ends.
func (p *process) await(ctx context.Context, ready func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		err := ready(ctx)
		if err == nil {
			return nil
		}
		select {
		case <-p.exited:
			return p.exitError()
		case <-ctx.Done():
			return fmt.Errorf("waiting for %s: %w: %w; its last output:\n%s", p.name, ctx.Err(), err, p.tail())
		case <-time.After(pollInterval):
		}
	}
}

// stop ends a control plane server in good order.
func (p *process) stop() {
	_ = p.stdin.Close() // It fails only if the process has ended.
	<-p.exited
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // It fails only if the process has ended.
	<-p.exited
}
