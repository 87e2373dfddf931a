package plugin

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/runtime"
)

func TestArgumentsThatTheBundleCannotObeyAreRefused(t *testing.T) {
	for _, field := range []string{"usage", "rebalance"} {
		_, err := New(t.Context(), &runtime.Unknown{Raw: []byte(field + ": {}")}, nil)
		if err == nil || !strings.HasPrefix(err.Error(), field+": the bundle cannot") {
			t.Errorf("%s: got %v", field, err)
		}
	}
}
