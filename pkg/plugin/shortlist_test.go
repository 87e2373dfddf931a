package plugin

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	st "k8s.io/kubernetes/pkg/scheduler/testing"
)

const differentialNodes = 60

func randomNode(rng *rand.Rand, i int) *v1.Node {
	node := makeNode(i, 2<<rng.IntN(3)).Label(v1.LabelTopologyZone, fmt.Sprint(i%3)).Label("rack", fmt.Sprint(rng.IntN(25)))
	switch rng.IntN(12) {
	case 0, 1:
		node.Taints([]v1.Taint{{Key: "dedicated", Effect: v1.TaintEffectNoSchedule}})
	case 2:
		node.Taints([]v1.Taint{{Key: "spot", Effect: v1.TaintEffectPreferNoSchedule}})
	case 3:
		node.Unschedulable(true)
	}
	return node.Obj()
}

// localVolumes returns, for each node, a claim that is bound to a volume on it.
func localVolumes() (objects []runtime.Object) {
	for i := range differentialNodes {
		name := nodeName(i)
		objects = append(objects,
			st.MakePersistentVolume().Name(name).NodeAffinityIn(v1.LabelHostname, []string{name}).Obj(),
			st.MakePersistentVolumeClaim().Namespace("default").Name(name).VolumeName(name).Annotation("pv.kubernetes.io/bind-completed", "yes").Obj())
	}
	return objects
}

func randomPod(rng *rand.Rand, i int) *v1.Pod {
	app := fmt.Sprint("app-", rng.IntN(4))
	pod := makePod(fmt.Sprint("pod-", i), 100+rng.IntN(1<<(8+rng.IntN(6)))).Label("app", app).Priority(int32(rng.IntN(3)))
	for range rng.IntN(3) {
		switch rng.IntN(10) {
		case 0:
			pod.Toleration("dedicated")
		case 1:
			pod.NodeSelector(map[string]string{"rack": fmt.Sprint(rng.IntN(25))})
		case 2:
			pod.Spec.Containers[0].Ports = []v1.ContainerPort{{HostPort: 80}}
		case 3: // Later pods of the other app meet this from the other side.
			pod.PodAntiAffinityIn("app", "rack", []string{fmt.Sprint("app-", rng.IntN(4))}, st.PodAntiAffinityWithRequiredReq)
		case 4:
			pod.PodAntiAffinityIn("app", v1.LabelHostname, []string{app}, st.PodAntiAffinityWithRequiredReq)
		case 5:
			pod.SpreadConstraint(1, v1.LabelTopologyZone, v1.DoNotSchedule, &metav1.LabelSelector{MatchLabels: map[string]string{"app": app}}, nil, nil, nil, nil)
		case 6:
			pod.PVC(nodeName(rng.IntN(differentialNodes)))
		case 7, 8:
			pod.Label("stranger", []string{"choosy", "choosy", "choosy", "narrow", "broken"}[rng.IntN(5)])
		case 9:
			pod.NominatedNodeName(nodeName(rng.IntN(differentialNodes)))
		}
	}
	// A pod that has been tried before is no new arrival, so one search does not change the next.
	return pod.Condition(v1.PodScheduled, v1.ConditionFalse, v1.PodReasonUnschedulable).Obj()
}

// The fast path must place exactly the pods that a full search places, on the same
// nodes, and must tell preemption the same about the others.
func TestFastPathAgreesWithFullSearch(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 1))
		s := newTestScheduler(t, func(p *schedulerconfig.KubeSchedulerProfile) {
			// The stranger comes after this plugin, in both PreFilter and Filter.
			p.Plugins.MultiPoint.Enabled = append(p.Plugins.MultiPoint.Enabled, schedulerconfig.Plugin{Name: "Stranger"})
			if seed%2 == 1 {
				withArgs(`resources: [{name: cpu, maxUtilization: 90%, maxNorm: 80%}, {name: memory}]`)(p)
			}
		}, localVolumes()...)
		nodes := make([]*v1.Node, differentialNodes)
		for i := range nodes {
			nodes[i] = randomNode(rng, i)
		}
		s.addNodes(nodes...)

		var running []*v1.Pod
		for i := range 400 {
			pod := randomPod(rng, i)
			must(t, s.informers.Core().V1().Pods().Informer().GetStore().Add(pod))
			node, outcome := compareSearches(t, s, pod)
			outcomes[outcome]++
			switch {
			case node != "" && rng.IntN(15) == 0:
				info, err := framework.NewPodInfo(pod)
				must(t, err)
				s.SchedulingQueue.AddNominatedPod(klog.Logger{}, info, &fwk.NominatingInfo{NominatingMode: fwk.ModeOverride, NominatedNodeName: node})
				if len(s.SchedulingQueue.NominatedPodsForNode(node)) > 0 {
					outcomes["nominated"]++
				}
			case node != "":
				running = append(running, s.bind(pod, node))
			case rng.IntN(3) == 0 && len(running) > 0:
				must(t, s.Cache.RemovePod(klog.Logger{}, running[0]))
				running = running[1:]
			}
			if j := rng.IntN(len(nodes)); i%25 == 0 {
				must(t, s.Cache.RemoveNode(klog.Logger{}, nodes[j]))
				nodes[j] = randomNode(rng, j)
				s.addNodes(nodes[j])
			}
		}
	}
	for _, outcome := range []string{"shortlisted", "searched", "preempts", "waits", "fails", "nominated"} {
		if outcomes[outcome] < 20 {
			t.Errorf("too few pods with the outcome %q for the test to mean much: %v", outcome, outcomes)
		}
	}
}

func compareSearches(t *testing.T, s *testScheduler, pod *v1.Pod) (node, outcome string) {
	t.Helper()
	fast, fastCycle, fastErr := s.try(s.fast, pod)
	full, fullCycle, fullErr := s.try(s.full, pod)
	if fmt.Sprint(fastErr) != fmt.Sprint(fullErr) {
		t.Fatalf("%s: the fast path gives %v, a full search %v", pod.Name, fastErr, fullErr)
	}
	if fullErr == nil {
		info, err := s.snapshot.Get(fast.SuggestedHost)
		must(t, err)
		if status := s.profile.RunFilterPluginsWithNominatedPods(s.ctx, fullCycle, pod, info); !status.IsSuccess() {
			t.Fatalf("%s went to %s, which a filter rejects: %v", pod.Name, fast.SuggestedHost, status)
		}
		// A pod that is nominated, here to no node, gets the installed full search.
		nominated := pod.DeepCopy()
		nominated.Status.NominatedNodeName = cmp.Or(pod.Status.NominatedNodeName, "gone")
		if installed, _, err := s.try(s.fast, nominated); installed.SuggestedHost != fast.SuggestedHost {
			t.Fatalf("%s: the fast path chooses %s, a full search %s (%v)", pod.Name, fast.SuggestedHost, installed.SuggestedHost, err)
		}
		if fast.EvaluatedNodes < full.EvaluatedNodes {
			return fast.SuggestedHost, "shortlisted"
		}
		return fast.SuggestedHost, "searched"
	}
	fastFit, unschedulable := errors.AsType[*framework.FitError](fastErr)
	fullFit, _ := errors.AsType[*framework.FitError](fullErr)
	if !unschedulable {
		return "", "fails"
	}
	for i := range differentialNodes {
		if a, b := fastFit.Diagnosis.NodeToStatus.Get(nodeName(i)), fullFit.Diagnosis.NodeToStatus.Get(nodeName(i)); !a.Equal(b) {
			t.Fatalf("%s on %s: the fast path says %v, a full search %v", pod.Name, nodeName(i), a, b)
		}
	}
	_, fastStatus := s.profile.RunPostFilterPlugins(s.ctx, fastCycle, pod, fastFit.Diagnosis.NodeToStatus)
	_, fullStatus := s.profile.RunPostFilterPlugins(s.ctx, fullCycle, pod, fullFit.Diagnosis.NodeToStatus)
	if fastStatus.Code() != fullStatus.Code() {
		t.Fatalf("%s: preemption gives %v after the fast path, %v after a full search", pod.Name, fastStatus, fullStatus)
	}
	if fullStatus.IsSuccess() {
		return "", "preempts"
	}
	return "", "waits"
}
