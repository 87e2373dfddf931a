package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// readerRBAC is the role that docs/cli.md gives, for the account "reader" in a namespace.
const readerRBAC = `
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: gradstable-reader}
rules:
- {apiGroups: [""], resources: [nodes, pods, services, namespaces, replicationcontrollers], verbs: [list]}
- {apiGroups: [""], resources: [persistentvolumes, persistentvolumeclaims], verbs: [list]}
- {apiGroups: [storage.k8s.io], resources: [storageclasses, csinodes, csidrivers, volumeattachments], verbs: [list]}
- {apiGroups: [apps], resources: [deployments, replicasets, statefulsets], verbs: [list]}
- {apiGroups: [batch], resources: [cronjobs], verbs: [list]}
- {apiGroups: [policy], resources: [poddisruptionbudgets], verbs: [list]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: gradstable-reader}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: gradstable-reader}
subjects: [{kind: ServiceAccount, name: reader, namespace: %[1]s}]
---
apiVersion: v1
kind: ServiceAccount
metadata: {name: reader, namespace: %[1]s}
`

// gradstable runs the tool with a kubeconfig, and returns all that it printed.
func (e *env) gradstable(kubeconfig string, args ...string) (string, error) {
	e.t.Helper()
	binary, err := testcluster.Binary("gradstable")
	e.must(err)
	cmd := exec.CommandContext(e.ctx, binary, args...)
	cmd.Env = append(os.Environ(), "KUBECONFIG="+kubeconfig)
	output, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("gradstable %s: %w: %s", strings.Join(args, " "), err, output)
	}
	return string(output), err
}

func TestToolWithAnAccountThatCanOnlyRead(t *testing.T) {
	e := newEmbeddedEnv(t)
	e.apply(strings.NewReader(fmt.Sprintf(readerRBAC, e.namespace)))
	reader, err := e.cluster.ServiceAccountKubeconfig(e.ctx, e.namespace, "reader")
	e.must(err)
	ask := func(result any, args ...string) {
		t.Helper()
		output, err := e.gradstable(reader, append(args, "-o", "json")...)
		e.must(err)
		e.must(json.Unmarshal([]byte(output), result))
	}
	// No two nodes are alike, so no choice is a tie. They outnumber the shortlist.
	for i := range 24 {
		e.addNodes(1, fmt.Sprintf("cpu=%d memory=%dGi ephemeral-storage=%dGi", 8+i, 100-3*i, 100+i*37%100))
	}
	// The pods crowd two nodes, and fill more than a page of a list.
	const loads = 6 + 500
	e.load("cpu=1200m memory=4Gi ephemeral-storage=10Gi", e.nodes[0], e.nodes[0], e.nodes[0], e.nodes[0], e.nodes[0], e.nodes[0])
	for range 25 {
		e.load("cpu=10m memory=10Mi", e.nodes[4:]...)
	}

	var simulation struct {
		Pods       int
		Schedulers []figures.Result
		Notes      []any
	}
	ask(&simulation, "simulate", "--live", "--schedulers", "gradstable")
	if s := simulation.Schedulers; simulation.Pods != loads || len(simulation.Notes) > 0 || len(s) != 2 || s[0].Name != "current" || s[0].Max != 0.9 || s[1].Max > 0.3 {
		t.Errorf("simulate: got %+v, want %d pods, current at 0.9 and GradStable far cooler", simulation, loads)
	}

	output, err := e.gradstable(reader, "check", "--strict", filepath.Join("..", "..", "manifests", "scheduler-config.yaml"))
	if e.must(err); output != "The configuration is valid.\n" {
		t.Errorf("check: got %q", output)
	}

	expectBinding := func(pod, node string) {
		t.Helper()
		if counts := e.awaitBound(pod); counts[node] != 1 {
			t.Errorf("explain named %q, but the pod is on %v", node, counts)
		}
	}
	var explanation struct{ Node string }
	waiting := e.create(1, e.pod("cpu=2 memory=8Gi"))[0]
	ask(&explanation, "explain", "-n", e.namespace, waiting)
	e.useShipped()
	expectBinding(waiting, explanation.Node)

	file := filepath.Join(t.TempDir(), "pod.yaml")
	for _, requests := range []string{"cpu=6 memory=1Gi", "cpu=1 memory=30Gi", "cpu=1 ephemeral-storage=70Gi", "cpu=2 memory=8Gi"} {
		pod := e.pod(requests, func(pod *v1.Pod) { pod.Kind = "Pod" })
		text, err := yaml.Marshal(pod)
		e.must(err)
		e.must(os.WriteFile(file, text, 0o600))
		ask(&explanation, "explain", file)
		expectBinding(e.create(1, pod)[0], explanation.Node)
	}

	stranger, err := e.cluster.ServiceAccountKubeconfig(e.ctx, e.namespace, "default")
	e.must(err)
	if output, err := e.gradstable(stranger, "simulate", "--live"); err == nil || !strings.HasPrefix(output, "error: forbidden: ") || strings.Count(output, "\n") != 1 {
		t.Errorf("an account with no rights got %q, want one line", output)
	}
}
