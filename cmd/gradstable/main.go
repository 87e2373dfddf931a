// Command gradstable shows what the GradStable scheduler would do, and why,
// without changing anything. Named kubectl-gradstable, it is a kubectl plugin.
package main

import (
	"os"

	_ "k8s.io/client-go/plugin/pkg/client/auth/oidc" // As kubectl, for kubeconfigs with this provider.

	"github.com/gradstable/gradstable/internal/cli"
)

func main() {
	os.Exit(cli.Main(os.Args, os.Stdin, os.Stdout, os.Stderr))
}
