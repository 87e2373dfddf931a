// Package e2e tests the built scheduler through a real API server.
//
// By default each test gets an embedded cluster of its own and starts
// bin/scheduler against it. Pods get a node there, and stay Pending.
//
// # With pods that run
//
// A test that starts with newRunningEnv has controllers and kubelets too. Workloads
// roll out, budgets hold, and a kubelet admits a pod or fails it, as with OutOfcpu.
//
//	e := newRunningEnv(t)
//	nodes := e.addNodes(3, "cpu=4 memory=16Gi", inZone("a"))
//	e.useStock()
//	e.useChart("args: {headroom: 0}") // the chart's values, and its RBAC
//	e.deploy("web", 6, e.pod("cpu=1", takesToStop(2)))
//	e.awaitReady("web")
//	e.drain(nodes[0])
//	e.wantEach(e.awaitReady("web"), nodes[1:], 3, 3)
//
// For moves, newRepair starts a scheduler that evicts, an interceptor sees or fails
// its writes, and a witness notices outages.
//
//   - No image is pulled and no probe is sent. A container runs until it is
//     stopped, unless its command is "sleep N".
//   - A pod starts only if its volumes are emptyDir, hostPath, ConfigMaps, Secrets
//     or projections.
//   - The kubelets listen on no port. So there are no logs, and a test that needs
//     their metrics serves them itself.
//   - Each kubelet is a process, so keep to a dozen nodes. They need no privileges,
//     and have been run on Linux only.
//
// # On another cluster
//
// These variables choose a test cluster where GradStable is already installed
// with the shipped configuration:
//
//	E2E_KUBECONFIG  the absolute path of its kubeconfig; KUBECONFIG is never read
//	E2E_NODES       the label, as key=value, of two or more equal, idle nodes on which pods may run
//	E2E_IMAGE       the pods' image, which must idle as any user; by default, pause
//
// There, a test makes its own namespace and its own Node objects, which have
// no kubelet and are tainted against other pods, and removes them again.
// A cloud provider's controller may delete such nodes, and heavy load on other
// nodes changes which resource is hottest. Tests that need to start or break a
// server are skipped.
package e2e
