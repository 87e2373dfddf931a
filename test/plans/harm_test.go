package plans

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
)

const standard = "cpu=8 memory=32Gi"

// oneHotNode returns a cluster of four nodes, and a workload that fills three quarters of the first.
func oneHotNode(changes ...func(*v1.Pod)) (*dump, *workload) {
	d := newDump()
	nodes := d.addNodes("node", 4, standard)
	return d, d.deploy("web", "cpu=1500m memory=1Gi", slices.Repeat(nodes[:1], 4), changes...)
}

func TestWhatKeepsAPodStill(t *testing.T) {
	const (
		safeToEvict = "cluster-autoscaler.kubernetes.io/safe-to-evict"
		safeVolumes = safeToEvict + "-local-volumes"
		karpenter   = "karpenter.sh/do-not-disrupt"
	)
	type changes = []func(*v1.Pod)
	scratch, cache := emptyDir("scratch", v1.StorageMediumDefault), emptyDir("cache", v1.StorageMediumDefault)
	hostPath := withVolume("logs", v1.VolumeSource{HostPath: &v1.HostPathVolumeSource{Path: "/var/log"}})
	linkerd := func(pod *v1.Pod) {
		injectProxy(pod, "linkerd-proxy", annotated("linkerd.io/proxy-version", "edge-26.1.1"), "linkerd-proxy-init-xtables-lock")
	}
	kuma := func(pod *v1.Pod) {
		injectProxy(pod, "kuma-sidecar", annotated("kuma.io/sidecar-injected", "true"), "kuma-sidecar-tmp", "kuma-init-tmp")
	}
	startedAnHourAgo := func(pod *v1.Pod) { pod.Status.StartTime = new(metav1.NewTime(time.Now().Add(-time.Hour))) }

	for name, test := range map[string]struct {
		// template changes the workload, and pods only what runs.
		template, pods changes
		moves          bool
	}{
		"nothing":                             {moves: true},
		"do-not-move":                         {template: changes{annotated(doNotMove, "true")}},
		"do-not-move, set to false":           {template: changes{annotated(doNotMove, "false")}, moves: true},
		"not safe to evict":                   {template: changes{annotated(safeToEvict, "false")}},
		"safe to evict on completion":         {template: changes{annotated(safeToEvict, "on-completion")}},
		"do-not-disrupt":                      {template: changes{annotated(karpenter, "true")}},
		"do-not-disrupt, set to false":        {template: changes{annotated(karpenter, "false")}, moves: true},
		"do-not-disrupt, for a time now over": {template: changes{annotated(karpenter, "90m")}, moves: true},
		"do-not-disrupt, for a time to come":  {template: changes{annotated(karpenter, "200h")}},
		"do-not-disrupt, counted from start":  {template: changes{annotated(karpenter, "90m")}, pods: changes{startedAnHourAgo}},
		"prefer-no-eviction":                  {template: changes{annotated("descheduler.alpha.kubernetes.io/prefer-no-eviction", "")}},
		"an emptyDir":                         {template: changes{scratch}},
		"an emptyDir in memory":               {template: changes{emptyDir("shm", v1.StorageMediumMemory)}, moves: true},
		"an emptyDir, safe to evict":          {template: changes{scratch, annotated(safeToEvict, "true")}, moves: true},
		"a hostPath":                          {template: changes{hostPath}},
		"local volumes, all named as safe":    {template: changes{scratch, hostPath, annotated(safeVolumes, "logs,scratch")}, moves: true},
		"local volumes, one named as safe":    {template: changes{scratch, cache, annotated(safeVolumes, "scratch")}},
		"Istio's volumes":                     {pods: changes{injectIstio}, moves: true},
		"Linkerd's volume":                    {pods: changes{linkerd}, moves: true},
		"Kuma's volumes":                      {pods: changes{kuma}, moves: true},
		"Istio's volumes, and its own":        {template: changes{scratch}, pods: changes{injectIstio}},
		"a claim that the dump lacks":         {template: changes{mounting("lost")}},
	} {
		t.Run(name, func(t *testing.T) {
			d, web := oneHotNode(test.template...)
			for _, pod := range web.pods {
				for _, change := range test.pods {
					change(pod)
				}
			}
			// Whatever keeps one workload must not keep its neighbour.
			other := d.deploy("other", "cpu=700m memory=1Gi", slices.Repeat([]string{d.nodes[0].Name}, 2))
			if p := d.carryOut(t); (p.movesOf(web) > 0) != test.moves || p.movesOf(other)+p.movesOf(web) == 0 {
				t.Errorf("got the moves %v; want some, and any of web: %t", p.Moves, test.moves)
			}
		})
	}
}

func TestDoNotMoveHoldsOnAWorkloadANamespaceOrANode(t *testing.T) {
	for _, kind := range []runtime.Object{&appsv1.Deployment{}, &v1.Namespace{}, &v1.Node{}} {
		d, _ := oneHotNode()
		objects := d.objects()
		first := slices.IndexFunc(objects, func(o runtime.Object) bool { return fmt.Sprintf("%T", o) == fmt.Sprintf("%T", kind) })
		objects[first].(metav1.Object).SetAnnotations(map[string]string{doNotMove: "true"})
		if p := planOf(t, list(t, objects)); len(p.Moves) > 0 {
			t.Errorf("on a %T: got the moves %v", kind, p.Moves)
		}
	}
}

func TestPodsThatShareADiskStayTogether(t *testing.T) {
	for mode, want := range map[v1.PersistentVolumeAccessMode]bool{v1.ReadWriteOnce: false, v1.ReadWriteMany: true} {
		d := newDump()
		nodes := d.addNodes("node", 5, standard)
		d.addVolume("uploads", mode, "")
		// The two workloads that mount it have nothing else in common.
		d.deploy("writer", "cpu=3 memory=1Gi", nodes[:1], mounting("uploads"))
		reader := d.deploy("reader", "cpu=1500m memory=1Gi", slices.Repeat(nodes[:1], 2), mounting("uploads"))
		d.deploy("web", "cpu=500m memory=1Gi", slices.Repeat(nodes[:1], 2))
		if p := d.carryOut(t, "--surge"); (p.movesOf(reader) > 0) != want || len(p.Moves) == 0 {
			t.Errorf("%s: got the moves %v", mode, p.Moves)
		}
	}
}

func TestNoNodeGetsMoreVolumesThanItTakes(t *testing.T) {
	d := newDump()
	nodes := d.addNodes("node", 8, standard)
	for _, node := range nodes {
		d.attachLimits[node] = 3
	}
	for _, name := range []string{"orders", "events"} {
		for _, pod := range d.add("StatefulSet", name, "cpu=100m memory=256Mi", nodes).pods {
			d.addOwnVolume(pod, "")
		}
	}
	if p := d.carryOut(t, "--target", "90%"); len(p.Emptied) != 2 {
		t.Errorf("16 volumes at 3 to a node leave 2 of 8 nodes free, got %v", p.Emptied)
	}
}

func TestAReplacementIsMadeFromTheTemplate(t *testing.T) {
	for name, change := range map[string]func(*v1.PodSpec){
		"larger than the pod": func(spec *v1.PodSpec) { spec.Containers[0].Resources.Requests = resources("cpu=1500m memory=40Gi") },
		"for other nodes":     func(spec *v1.PodSpec) { spec.NodeSelector = map[string]string{"pool": "gone"} },
	} {
		d, web := oneHotNode()
		change(&web.template.Spec)
		if p := d.carryOut(t); len(p.Moves) > 0 {
			t.Errorf("a template %s: got the moves %v", name, p.Moves)
		}
	}
}

func TestNoNodeGetsAMajority(t *testing.T) {
	for replicas, nodesNeeded := range map[int]int{2: 2, 3: 3, 4: 2, 5: 3, 7: 3} {
		d := newDump()
		d.add("StatefulSet", "raft", "cpu=100m memory=256Mi", d.addNodes("node", replicas, standard))
		if p := d.carryOut(t, "--target", "90%"); len(p.Kept) != nodesNeeded {
			t.Errorf("%d replicas keep the nodes %v, want %d", replicas, p.Kept, nodesNeeded)
		}
	}
}

func TestTheControlPlaneNeverGoes(t *testing.T) {
	d := newDump()
	for _, role := range []string{"control-plane", "master", "etcd"} {
		d.addNodes(role, 1, standard, labelled("node-role.kubernetes.io/"+role, "true"))
	}
	workers := d.addNodes("worker", 6, standard, labelled("node-role.kubernetes.io/worker", "true"))
	d.deploy("web", "cpu=500m memory=1Gi", workers)
	p := d.carryOut(t, "--target", "80%")
	if len(p.Emptied) < 4 || slices.ContainsFunc(p.Emptied, func(node string) bool { return !slices.Contains(workers, node) }) {
		t.Errorf("got %v, want four workers or more, and nothing else", p.Emptied)
	}
}

func TestTheVerdictSaysWhatADumpLacks(t *testing.T) {
	d, web := oneHotNode()
	web.budgets = []int{1}
	if verdict := planOf(t, list(t, d.objects())).Verdict; strings.Contains(verdict, "kubectl get") {
		t.Errorf("a whole dump gets the verdict %q", verdict)
	}
	nodesAndPods := slices.DeleteFunc(d.objects(), func(object runtime.Object) bool {
		_, isNode := object.(*v1.Node)
		_, isPod := object.(*v1.Pod)
		return !isNode && !isPod
	})
	verdict := planOf(t, list(t, nodesAndPods)).Verdict
	for _, want := range []string{"budgets", "templates", "kubectl get"} {
		if !strings.Contains(verdict, want) {
			t.Errorf("the verdict %q lacks %q", verdict, want)
		}
	}
}
