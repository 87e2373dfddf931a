package e2e

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/prometheus/procfs"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

// writeTurns writes a scenario in which one node has room for one pod. In each
// turn a pod arrives, a second finds it there, and both leave. If a departure
// overtook an arrival, or an arrival a departure, the count of unplaced pods
// would differ from the number of turns.
func (e *env) writeTurns(turns int) (dir string) {
	dir = e.t.TempDir()
	pods := "name,created,deleted,cpu\n"
	for i := range turns {
		pods += fmt.Sprintf("first-%d,%[1]d,%d,3\nsecond-%[1]d,%[1]d,%[2]d,2\n", i, i+1)
	}
	e.must(os.WriteFile(filepath.Join(dir, "pods.csv"), []byte(pods), 0o600))
	e.must(os.WriteFile(filepath.Join(dir, "nodes.csv"), []byte("name,cpu,pods\nonly,4,110\n"), 0o600))
	return dir
}

func TestTheDemoKeepsOrderAndLeavesNothingBehind(t *testing.T) {
	needEmbedded(t)
	if _, err := procfs.Self(); err != nil {
		t.Skip("needs /proc to look for processes")
	}
	for signal, scheduler := range map[os.Signal]string{os.Interrupt: "stock", os.Kill: "gradstable"} {
		t.Run(signal.String(), func(t *testing.T) {
			e := &env{t: t, ctx: t.Context()}
			binary, err := testcluster.Binary("demo")
			e.must(err)
			demo := exec.CommandContext(e.ctx, binary, "--keep", "--schedulers", scheduler, "--scenario", e.writeTurns(50))
			stdout, err := demo.StdoutPipe()
			e.must(err)
			demo.Stderr = demo.Stdout
			e.must(demo.Start())

			var output, kubeconfig string
			for lines := bufio.NewScanner(stdout); kubeconfig == "" && lines.Scan(); {
				output += strings.Join(strings.Fields(lines.Text()), " ") + "\n"
				_, kubeconfig, _ = strings.Cut(lines.Text(), "export KUBECONFIG=")
			}
			if want := scheduler + " 0.750 0.750 0.750 0.750 0 50\n"; kubeconfig == "" || !strings.Contains(output, want) {
				t.Fatalf("want %q and a kubeconfig in:\n%s", want, output)
			}
			dir := filepath.Dir(strings.Trim(kubeconfig, "'"))
			if running := e.processesUsing(dir); len(running) != 3 {
				t.Fatalf("want etcd, an API server and a scheduler, got %v", running)
			}

			e.must(demo.Process.Signal(signal))
			if err := demo.Wait(); signal == os.Interrupt {
				e.must(err)
			}
			e.eventually(func() error {
				if running := e.processesUsing(dir); len(running) > 0 {
					return fmt.Errorf("still running: %v", running)
				}
				if _, err := os.Stat(dir); err == nil {
					return fmt.Errorf("%s is still there", dir)
				}
				return nil
			})
		})
	}
}

// processesUsing returns the programs whose command lines mention dir.
func (e *env) processesUsing(dir string) (programs []string) {
	e.t.Helper()
	all, err := procfs.AllProcs()
	e.must(err)
	for _, process := range all {
		if args, err := process.CmdLine(); err == nil && strings.Contains(strings.Join(args, " "), dir) {
			programs = append(programs, args[0])
		}
	}
	return programs
}
