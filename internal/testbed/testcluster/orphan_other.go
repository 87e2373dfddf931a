//go:build !linux

package testcluster

import "syscall"

// dieWithParent has no means outside Linux. Ctrl-C still reaches the child,
// which shares our process group.
func dieWithParent() *syscall.SysProcAttr { return nil }
