// Package version tells which release of GradStable a binary is.
package version

import (
	"fmt"
	"runtime/debug"
)

// These are set by the linker; see the Makefile.
var (
	release = "dev"
	// pinned serves the programs that link no part of k8s.io/kubernetes.
	pinned = "unknown"
)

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
	return pinned
}
