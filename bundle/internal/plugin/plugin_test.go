package plugin

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/runtime"
)

func TestArgumentsThatTheBundleCannotObeyAreRefused(t *testing.T) {
	for field, value := range map[string]string{"usage": "{}", "rebalance": "{}", "consolidate": "{target: 85%}"} {
		_, err := New(t.Context(), &runtime.Unknown{Raw: []byte(field + ": " + value)}, nil)
		if err == nil || !strings.HasPrefix(err.Error(), field+": the bundle cannot") {
			t.Errorf("%s: got %v", field, err)
		}
	}
}
