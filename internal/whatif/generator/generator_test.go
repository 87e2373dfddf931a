package generator

import (
	"bytes"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"

	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

func TestRunningPodsFitTheirNodes(t *testing.T) {
	for seed := range uint64(40) {
		s := New(seed).Scenario
		if n := len(s.Nodes); n < minNodes || n > maxNodes || len(s.Pods) == 0 {
			t.Errorf("seed %d has %d nodes and %d pods to place", seed, n, len(s.Pods))
		}
		nodes := map[string]*v1.Node{}
		for _, node := range s.Nodes {
			nodes[node.Name] = node.DeepCopy()
		}
		for _, pod := range s.Fixed {
			node := nodes[pod.Spec.NodeName]
			if ok, _ := nodeaffinity.GetRequiredNodeAffinity(pod).Match(node); !ok {
				t.Fatalf("seed %d: %s does not select %s", seed, pod.Name, node.Name)
			}
			for name, q := range pod.Spec.Containers[0].Resources.Requests {
				left := node.Status.Allocatable[name]
				if left.Sub(q); left.Sign() < 0 {
					t.Fatalf("seed %d: %s is out of %s", seed, node.Name, name)
				}
				node.Status.Allocatable[name] = left
			}
		}
	}
}

func TestSnapshotRepeatsAndReadsBack(t *testing.T) {
	text := func(seed uint64) string {
		var b bytes.Buffer
		if err := New(seed).WriteSnapshot(&b); err != nil {
			t.Fatal(err)
		}
		return b.String()
	}
	first := text(2)
	if first != text(2) || first == text(3) {
		t.Error("the seed does not decide the cluster")
	}
	var snap snapshot.Snapshot
	if err := snap.Read(strings.NewReader(first), "seed"); err != nil {
		t.Fatal(err)
	}
	c := New(2)
	if len(snap.Nodes) != len(c.Scenario.Nodes) || len(snap.Pods) != len(c.Scenario.Fixed)+len(c.Scenario.Pods) || len(snap.Related) != len(c.Related) || len(snap.Notes) > 0 {
		t.Errorf("read %d nodes, %d pods and %d others, with notes %v", len(snap.Nodes), len(snap.Pods), len(snap.Related), snap.Notes)
	}
}
