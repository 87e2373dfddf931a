package testcluster

import "syscall"

// dieWithParent has the kernel kill a child that does not watch its standard
// input.
func dieWithParent() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
