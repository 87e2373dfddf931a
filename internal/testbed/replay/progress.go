package replay

import (
	"fmt"
	"os"

	"golang.org/x/term"
)

// ShowProgress returns a progress function for Run that writes to out: one
// line that changes on a terminal, and a line for each quarter elsewhere.
func ShowProgress(out *os.File, name string, pods int) func(decided int) {
	steps, end := 4, "\n"
	if term.IsTerminal(int(out.Fd())) {
		steps, end = 100, "\r"
	}
	return func(decided int) {
		if decided*steps/pods == (decided-1)*steps/pods {
			return
		}
		if decided == pods {
			end = "\n"
		}
		// A replay is not worth abandoning because its progress cannot be shown.
		_, _ = fmt.Fprintf(out, "  %-12s %d of %d pods%s", name, decided, pods, end)
	}
}
