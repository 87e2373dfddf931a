package e2e

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
)

// workerKey labels the nodes on which pods may run, as in hack/kind.yaml.
const workerKey = "gradstable-e2e-worker"

// This does what hack/e2e-kind.sh does, on the embedded kubelets: it installs
// the manifests, and runs this package with E2E_KUBECONFIG.
func TestTheSuiteForKindOnTheEmbeddedKubelets(t *testing.T) {
	e := newRunningEnv(t)
	e.addNodes(3, "cpu=4 memory=16Gi", labelled(workerKey, "true"), func(node *v1.Node) { node.Labels[v1.LabelOSStable] = "linux" })
	e.useStock()
	e.install()
	e.tool("kubectl", "-n", shippedNamespace, "rollout", "status", "deployment/"+installName, "--timeout="+patience.String())
	// Those replicas are make-believe.
	e.startInstalled(shippedNamespace, installName)

	self, err := os.Executable()
	e.must(err)
	suite := exec.CommandContext(e.ctx, self, "-test.v", "-test.timeout=20m")
	suite.Env = append(os.Environ(), "E2E_KUBECONFIG="+e.kubeconfig, "E2E_NODES="+workerKey+"=true")
	output, err := suite.CombinedOutput()
	if err != nil || !strings.Contains(string(output), "--- PASS: TestPodsAvoidTheBusyNodeAndRun") {
		t.Fatalf("the suite failed, or ran no pod (%v):\n%s", err, output)
	}
	t.Logf("%d tests passed there", strings.Count(string(output), "\n--- PASS"))
}
