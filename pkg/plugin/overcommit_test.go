package plugin

import (
	"fmt"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/klog/v2"
)

// Each pod requests next to nothing, and may use half of a node's memory.
func TestMemoryLimitsAreBalancedAndCapped(t *testing.T) {
	s := newTestScheduler(t, withArgs("resources: [{name: cpu}, {name: limits.memory, maxUtilization: 150%}]"))
	nodes := []*v1.Node{makeNode(0, 10).Obj(), makeNode(1, 10).Obj()}
	s.addNodes(nodes...)
	half := func(i int) *v1.Pod {
		pod := makePod(fmt.Sprint("half-", i), 10).Obj()
		pod.Spec.Containers[0].Resources.Limits = v1.ResourceList{v1.ResourceMemory: *resource.NewQuantity(nodes[0].Status.Allocatable.Memory().Value()/2, resource.BinarySI)}
		return pod
	}
	// By requests, the first node is the cooler throughout.
	s.bind(makePod("ballast", 1000).Obj(), nodeName(1))
	first := s.bind(half(0), nodeName(0))
	if got := s.choose(half(1)).SuggestedHost; got != nodeName(1) {
		t.Errorf("got %s, want the node whose limits are lower", got)
	}
	// The ballast has no limit, and counts as its request, so the second node takes one less.
	for i := 1; i < 5; i++ {
		s.bind(half(i), s.choose(half(i)).SuggestedHost)
	}
	_, cycle, err := s.try(s.fast, half(5))
	if err == nil || !strings.Contains(err.Error(), "2 node(s) would exceed maxUtilization 150% of limits.memory") {
		t.Fatalf("got %v", err)
	}
	// Preemption asks about a copy of the node.
	info, err := s.snapshot.NodeInfos().Get(nodeName(0))
	must(t, err)
	lighter := info.Snapshot()
	must(t, lighter.RemovePod(klog.Logger{}, first))
	must(t, s.profile.RunFilterPlugins(s.ctx, cycle, half(5), lighter).AsError())
}
