// Package version tells which release of GradStable a binary is.
package version

import (
	"fmt"
	"runtime/debug"
)

// release is set by the linker; see the Makefile.
var release = "dev"

// String names our release and the Kubernetes release that it is built on.
func String() string {
	return fmt.Sprintf("GradStable %s, Kubernetes %s", release, kubernetes())
}

func kubernetes() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			if module.Path != "k8s.io/kubernetes" {
				continue
			}
			if module.Replace != nil {
				return module.Replace.Version
			}
			return module.Version
		}
	}
	return "unknown"
}
