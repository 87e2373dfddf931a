package plugin

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	st "k8s.io/kubernetes/pkg/scheduler/testing"
)

func TestBothPathsBindTheCheapestNodeAsTheClusterChanges(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	s := newTestScheduler(t, nil)
	nodes := map[int]*v1.Node{}
	for step := range 300 {
		// Nodes join, leave and change size, often without their number changing.
		for range 1 + rng.IntN(2) {
			i := rng.IntN(120)
			switch node := makeNode(i, 16<<rng.IntN(3)).Obj(); {
			case nodes[i] == nil:
				s.addNodes(node)
				nodes[i] = node
			case step%2 == 0:
				s.Cache.UpdateNode(klog.Logger{}, nodes[i], node)
				nodes[i] = node
			case len(nodes) > 1:
				must(t, s.Cache.RemoveNode(klog.Logger{}, nodes[i]))
				delete(nodes, i)
			}
		}
		pod := makePod(fmt.Sprint("pod-", step), 100+rng.IntN(4000)).Obj()
		result, cycle, err := s.try([]scheduleFunc{s.fast, s.full}[step%2], pod)
		must(t, err)
		chosen, _ := Explain(cycle, result.SuggestedHost)
		for _, node := range nodes {
			info, err := s.snapshot.Get(node.Name)
			must(t, err)
			e, ok := Explain(cycle, node.Name)
			cpu := float64(info.GetRequested().GetMilliCPU()) / float64(info.GetAllocatable().GetMilliCPU())
			if !ok || e.Node != node.Name || math.Abs(e.Resources[0].Before-cpu) > 1e-12 {
				t.Fatalf("step %d: %s has %v of its CPU requested, but is explained as %+v", step, node.Name, cpu, e)
			}
			if e.Cost < chosen.Cost && e.Resources[0].After <= 1 {
				t.Fatalf("step %d: chose %+v over %+v", step, chosen, e)
			}
		}
		s.bind(pod, result.SuggestedHost)
	}
}

func TestStandInsCountBeyondAFullNode(t *testing.T) {
	s := newTestScheduler(t, nil)
	s.addNodes(makeNode(0, 1).Obj(), makeNode(1, 1).Obj())
	bestEffort := func(name string) *v1.Pod { return st.MakePod().Name(name).UID(name).Container("app").Obj() }
	for i := range 50 {
		s.bind(bestEffort(fmt.Sprint("pod-", i)), nodeName(min(i/30, 1)))
	}
	if got := s.choose(bestEffort("new")).SuggestedHost; got != nodeName(1) {
		t.Errorf("the pod went to %s, at 300 %%, and not to the node at 200 %%", got)
	}
}

func TestThePluginWorksWithoutItsPreFilter(t *testing.T) {
	s := newTestScheduler(t, func(p *schedulerconfig.KubeSchedulerProfile) {
		withArgs(`resources: [{name: cpu, maxUtilization: 50%}]`)(p)
		p.Plugins.PreFilter.Disabled = []schedulerconfig.Plugin{{Name: Name}}
	})
	for i := range 3 {
		s.addNodes(makeNode(i, 4).Obj())
		s.bind(makePod(fmt.Sprint("load-", i), 1500-500*i).Obj(), nodeName(i))
	}
	if got := s.choose(makePod("small", 100).Obj()).SuggestedHost; got != nodeName(2) {
		t.Errorf("the pod went to %s, want the coolest node", got)
	}
	_, _, err := s.try(s.fast, makePod("large", 1600).Obj())
	if err == nil || !strings.Contains(err.Error(), "3 node(s) would exceed maxUtilization 50% of cpu") {
		t.Errorf("got %v, want the limit named", err)
	}
}

func TestFilterFollowsAWhatIfRunOnOtherNodes(t *testing.T) {
	s := newTestScheduler(t, withArgs(`resources: [{name: cpu, norm: {type: Lp, p: 1}, maxNorm: 50%}]`))
	s.addNodes(makeNode(0, 4).Obj(), makeNode(1, 4).Obj())
	victim, pod := s.bind(makePod("victim", 4000).Obj(), nodeName(0)), makePod("new", 1000).Obj()
	_, cycle, err := s.try(s.fast, pod)
	if _, unschedulable := errors.AsType[*framework.FitError](err); !unschedulable {
		t.Fatalf("got %v, want the pod held back", err)
	}
	full, _ := s.snapshot.Get(nodeName(0))
	empty, _ := s.snapshot.Get(nodeName(1))
	whatIf, freed, victimInfo := cycle.Clone(), full.Snapshot(), full.GetPods()[0]
	check := func(when string, cycle fwk.CycleState, want fwk.Code) {
		if got := s.profile.RunFilterPlugins(s.ctx, cycle, pod, empty); got.Code() != want {
			t.Errorf("%s: got %v, want %v", when, got.Code(), want)
		}
	}

	must(t, freed.RemovePod(klog.Logger{}, victim))
	must(t, s.profile.RunPreFilterExtensionRemovePod(s.ctx, whatIf, pod, victimInfo, freed).AsError())
	check("without the victim", whatIf, fwk.Success)
	check("outside the what-if run", cycle, fwk.Unschedulable)

	freed.AddPodInfo(victimInfo)
	must(t, s.profile.RunPreFilterExtensionAddPod(s.ctx, whatIf, pod, victimInfo, freed).AsError())
	check("with the victim back", whatIf, fwk.Unschedulable)
}
