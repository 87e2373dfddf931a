package e2e

import (
	"fmt"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
)

const capacityBufferAPI = `
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: capacitybuffers.autoscaling.x-k8s.io
  annotations: {api-approved.kubernetes.io: unapproved}
spec:
  group: autoscaling.x-k8s.io
  scope: Namespaced
  names: {kind: CapacityBuffer, plural: capacitybuffers}
  versions: [{name: v1beta1, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}]
`

// awaitPlaceholders waits until a template over the placeholders of some kinds prints a text.
func (e *env) awaitPlaceholders(kinds, template, want string) {
	e.t.Helper()
	e.eventually(func() error {
		got, err := runTool(e.t, e.kubeconfig, "", "kubectl", "get", kinds, "-n", shippedNamespace,
			"-l", "gradstable.github.io/placeholder", "-o", "jsonpath={range .items[*]}"+template+";{end}")
		if err == nil && got != want {
			err = fmt.Errorf("the %s are %q, want %q", kinds, got, want)
		}
		return err
	})
}

func TestNodesAreAskedForBeforeTheTargetIsPassed(t *testing.T) {
	const placeholder = "{.spec.containers[0].resources.requests.cpu} {.status.conditions[0].reason} {.spec.nodeName}"
	e := newRunningEnv(t)
	e.addNodes(2, "cpu=10 memory=64Gi")
	e.useChart("args: {consolidate: {target: 80%, requestNodes: CapacityBuffer}}")

	t.Log("The cluster has no such API, so a pod asks. It goes once the new node is in use.")
	e.deploy("web", 8, e.pod("cpu=2"))
	e.awaitPlaceholders("pods", placeholder, "6 Unschedulable ;")
	added := e.addNodes(1, "cpu=10 memory=64Gi")[0]
	e.scale("web", 9)
	if counts := e.awaitReady("web"); counts[added] != 1 {
		t.Errorf("the replicas are on %v, want one on the new node", counts)
	}
	e.awaitPlaceholders("pods", placeholder, "")

	t.Log("With the API, a buffer asks. The Role owns it.")
	e.apply(strings.NewReader(capacityBufferAPI))
	e.awaitPlaceholders("capacitybuffers", "", "")
	e.scale("web", 12)
	e.awaitPlaceholders("capacitybuffers,podtemplates,pods",
		"{.metadata.ownerReferences[0].kind} {.spec.replicas}{.template.spec.containers[0].resources.requests.cpu}", "Role 1;CapacityBuffer 6;")
	e.addNodes(1, "cpu=10 memory=64Gi")
	e.scale("web", 13)
	e.awaitPlaceholders("capacitybuffers", "", "")
}

func TestScaleInEmptiesASpareNodeWithNoEviction(t *testing.T) {
	e := newRunningEnv(t)
	e.addNodes(2, "cpu=10 memory=64Gi")
	e.useChart("args: {consolidate: {target: 80%, steerScaleIn: true}}")
	e.deploy("web", 8, e.pod("cpu=500m"))
	before := e.awaitReady("web")
	var spare string
	e.eventually(func() error {
		marked := map[string]int{}
		for _, pod := range e.replicas("web") {
			if pod.Annotations[v1.PodDeletionCost] != "" {
				spare = pod.Spec.NodeName
				marked[spare]++
			}
		}
		if len(marked) != 1 || marked[spare] != before[spare] {
			return fmt.Errorf("of the replicas on %v, those on %v are marked", before, marked)
		}
		return nil
	})
	e.scale("web", 8-before[spare])
	if after := e.awaitReady("web"); len(after) != 1 || after[spare] > 0 {
		t.Errorf("the replicas were on %v and are on %v, want none on %s", before, after, spare)
	}
}
