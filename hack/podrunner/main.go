// Podrunner is what makes the embedded cluster's pods run: kube-controller-manager,
// and a kubelet whose containers are make-believe. It is apart from
// hack/controlplane so that the demo and the benchmark need not compile it.
//
//	podrunner kube-controller-manager FLAG...
//	podrunner kubelet KUBECONFIG DIR NODE
//
// Package internal/testbed/testcluster runs it. Either exits when its standard
// input closes, so that it cannot outlive the process that started it.
package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"k8s.io/component-base/cli"
	"k8s.io/kubernetes/cmd/kube-controller-manager/app"
)

func main() {
	go func() {
		// An error means the same as the end of the input: the parent is gone.
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()

	switch args := os.Args[1:]; {
	case len(args) > 0 && args[0] == "kube-controller-manager":
		command := app.NewControllerManagerCommand()
		command.SetArgs(args[1:])
		os.Exit(cli.Run(command))
	case len(args) == 4 && args[0] == "kubelet":
		// It returns only if it fails.
		fmt.Fprintln(os.Stderr, "kubelet:", runKubelet(context.Background(), args[1], args[2], args[3]))
		os.Exit(1)
	default:
		fmt.Fprintln(os.Stderr, "usage: podrunner kube-controller-manager FLAG... | podrunner kubelet KUBECONFIG DIR NODE")
		os.Exit(2)
	}
}
