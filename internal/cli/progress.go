package cli

import (
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// progress is a status line on standard error. It shows nothing unless both
// outputs are a terminal: a program reading the pipe may write to the same screen.
type progress struct{ terminal *os.File }

func newProgress(cmd *cobra.Command) *progress {
	stdout, _ := cmd.OutOrStdout().(*os.File)
	stderr, _ := cmd.ErrOrStderr().(*os.File)
	if stdout == nil || stderr == nil || os.Getenv("TERM") == "dumb" || !term.IsTerminal(int(stdout.Fd())) || !term.IsTerminal(int(stderr.Fd())) {
		return &progress{}
	}
	return &progress{stderr}
}

// show keeps the line up to date until stop is called, which erases it.
func (p *progress) show(text func() string) (stop func()) {
	if p.terminal == nil {
		return func() {}
	}
	const interval = 200 * time.Millisecond // Quick steps never show.
	const erase = "\r\x1b[K"
	done, start := make(chan struct{}), time.Now()
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for {
			select {
			case <-done:
				_, _ = fmt.Fprint(p.terminal, erase)
				return
			case <-time.After(interval):
				_, _ = fmt.Fprintf(p.terminal, "%s%s, %.0f s", erase, text(), time.Since(start).Seconds())
			}
		}
	})
	return func() {
		close(done)
		drawing.Wait()
	}
}
