package simulator

import (
	"sync/atomic"
	"testing"

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// BenchmarkRun replays one scenario through each scheduler. The commands' tests
// in internal/cli cover what comes out.
func BenchmarkRun(b *testing.B) {
	sc := scenario.SyntheticOfSize(1, 1500, 2000)
	ctx := klog.NewContext(b.Context(), logr.Discard())
	for _, name := range Builtins {
		b.Run(name, func(b *testing.B) {
			s, err := Builtin(name)
			if err != nil {
				b.Fatal(err)
			}
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Run(ctx, s, sc, nil, new(atomic.Int64)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
