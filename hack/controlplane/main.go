// Controlplane is etcd and kube-apiserver in one binary, for the embedded
// cluster behind the demo, the benchmark and the end-to-end tests.
//
//	controlplane etcd DIR
//	controlplane kube-apiserver FLAG...
//
// Package internal/testbed/testcluster runs it. Either server exits when its standard
// input closes, so that it cannot outlive the process that started it.
package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"k8s.io/component-base/cli"
	"k8s.io/kubernetes/cmd/kube-apiserver/app"
)

func main() {
	orphaned, cancel := context.WithCancel(context.Background())
	go func() {
		defer cancel()
		// An error means the same as the end of the input: the parent is gone.
		_, _ = io.Copy(io.Discard, os.Stdin)
	}()

	switch args := os.Args[1:]; {
	case len(args) == 2 && args[0] == "etcd":
		if err := runEtcd(orphaned, args[1]); err != nil {
			fmt.Fprintln(os.Stderr, "etcd:", err)
			os.Exit(1)
		}
	case len(args) > 0 && args[0] == "kube-apiserver":
		// It holds no state, and a graceful stop would wait for every watch.
		context.AfterFunc(orphaned, func() { os.Exit(0) })
		command := app.NewAPIServerCommand()
		command.SetArgs(args[1:])
		os.Exit(cli.Run(command))
	default:
		fmt.Fprintln(os.Stderr, "usage: controlplane etcd DIR | controlplane kube-apiserver FLAG...")
		os.Exit(2)
	}
}
