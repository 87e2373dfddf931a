// Package e2e tests the built scheduler through a real API server.
//
// By default each test gets an embedded cluster of its own and starts
// bin/scheduler against it. A test that starts with newRunningEnv has controllers
// and kubelets there too.
//
// These variables choose another cluster, where GradStable is already installed
// with the shipped configuration:
//
//	E2E_KUBECONFIG  the cluster's kubeconfig; KUBECONFIG is never read
//	E2E_NODES       the label, as key=value, of real nodes on which pods may run
//	E2E_IMAGE       the pods' image, which must idle as any user
//
// There, a test makes its own namespace and its own Node objects, which have
// no kubelet and are tainted against other pods, and removes them again.
// Tests that need to start or break a server are skipped.
package e2e
