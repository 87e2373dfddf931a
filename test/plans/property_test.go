package plans

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
)

var seeds = flag.Int("seeds", 25, "how many clusters to generate")

// A trait is one way in which real workloads differ from bare pods.
type trait struct {
	// name starts the names of the workloads that have it.
	name, kind string
	// moves says that such pods can move without surge, so that some must.
	moves bool
	// before changes a workload that has no pods yet, and after one that has them all.
	before, after func(*generator, *workload)
	// admit changes each pod as it is made.
	admit func(*generator, *v1.Pod)
}

var traits = []trait{
	{name: "plain", moves: true},
	{name: "budgeted", moves: true, before: func(g *generator, w *workload) { w.budgets = []int{g.IntN(3)} }},
	{name: "twobudgets", before: func(_ *generator, w *workload) { w.budgets = []int{1, 2} }},
	{name: "failing", moves: true, after: func(g *generator, w *workload) {
		crash(w.pods[0])
		w.budgets = []int{1 + g.IntN(3)}
	}},
	{name: "meshed", moves: true, admit: func(_ *generator, pod *v1.Pod) { injectIstio(pod) }},
	{name: "shrunk", moves: true, after: func(g *generator, w *workload) {
		requests := w.template.Spec.Containers[0].Resources.Requests
		cpu := requests[v1.ResourceCPU]
		cpu.Mul(2 + g.Int64N(6))
		requests[v1.ResourceCPU] = cpu
	}},
	{name: "grown", moves: true, after: func(_ *generator, w *workload) {
		w.template.Spec.Containers[0].Resources.Requests = resources("cpu=50m memory=64Mi")
	}},
	// The selector was changed under the OnDelete strategy.
	{name: "reselected", kind: "StatefulSet", after: func(_ *generator, w *workload) { w.template.Spec.NodeSelector = map[string]string{"disk": "ssd"} }},
	{name: "quorum", kind: "StatefulSet", moves: true},
	{name: "database", kind: "StatefulSet", moves: true, admit: func(g *generator, pod *v1.Pod) {
		g.addOwnVolume(pod, g.nodes[g.IntN(len(g.nodes))].Labels[v1.LabelTopologyZone])
	}},
	{name: "shareddisk", before: func(g *generator, w *workload) {
		g.addVolume(w.name, v1.ReadWriteOnce, "")
		mounting(w.name)(w.template)
	}},
	{name: "sharedfiles", moves: true, before: func(g *generator, w *workload) {
		g.addVolume(w.name, v1.ReadWriteMany, "")
		mounting(w.name)(w.template)
	}},
	{name: "apart", moves: true, before: func(_ *generator, w *workload) { onePerNode(w.template) }},
	{name: "zonal", moves: true, before: func(_ *generator, w *workload) { spreadOver(v1.LabelTopologyZone, 1, v1.DoNotSchedule)(w.template) }},
	{name: "ssd", moves: true, before: func(_ *generator, w *workload) { w.template.Spec.NodeSelector = map[string]string{"disk": "ssd"} }},
	{name: "recreated", moves: true, before: func(_ *generator, w *workload) { w.strategy.Type = appsv1.RecreateDeploymentStrategyType }},
	{name: "nosurge", moves: true, before: func(_ *generator, w *workload) {
		w.strategy = appsv1.DeploymentStrategy{
			Type:          appsv1.RollingUpdateDeploymentStrategyType,
			RollingUpdate: &appsv1.RollingUpdateDeployment{MaxSurge: new(intstr.FromInt(0)), MaxUnavailable: new(intstr.FromInt(1))},
		}
	}},
	{name: "scratch", before: func(_ *generator, w *workload) {
		emptyDir("scratch", v1.StorageMediumDefault)(w.template)
		w.stays = "it has local data"
	}},
	{name: "still", before: func(_ *generator, w *workload) {
		annotated(doNotMove, "true")(w.template)
		w.stays = "it is annotated"
	}},
}

type generator struct {
	*rand.Rand
	*dump
}

// generate makes up an uneven cluster of 4 to 16 nodes.
func generate(seed uint64) *dump {
	g := &generator{rand.New(rand.NewPCG(seed, 0)), newDump()}
	zones := 1 + g.IntN(3)
	for i := range 4 + g.IntN(13) {
		shape := []string{"cpu=8 memory=32Gi", "cpu=8 memory=32Gi", "cpu=16 memory=32Gi", "cpu=4 memory=32Gi pods=12"}[g.IntN(4)]
		name := g.addNodes("node", 1, shape, labelled(v1.LabelTopologyZone, fmt.Sprint("zone-", i%zones)), labelled("disk", []string{"ssd", "hdd"}[g.IntN(2)]))[0]
		g.attachLimits[name] = 1 + g.Int32N(3)
	}
	g.addDaemonSet("logs", "cpu=100m memory=128Mi")
	for i := range len(g.nodes) * (2 + g.IntN(4)) / 2 {
		g.addWorkload(traits[g.IntN(len(traits))], i)
	}
	switch last := g.nodes[len(g.nodes)-1]; g.IntN(4) {
	case 0:
		last.Spec.Unschedulable = true
	case 1:
		last.Spec.Taints = []v1.Taint{{Key: "dedicated", Effect: v1.TaintEffectNoSchedule}}
	}
	return g.dump
}

func (g *generator) addWorkload(t trait, number int) {
	requests := fmt.Sprintf("cpu=%dm memory=%dMi", 100*(1+g.IntN(12)), 256*(1+g.IntN(16)))
	w := g.add(cmp.Or(t.kind, "Deployment"), fmt.Sprint(t.name, "-", number), requests, nil)
	if t.before != nil {
		t.before(g, w)
	}
	for range []int{1, 1, 2, 3, 3, 4, 5, 8}[g.IntN(8)] {
		if !g.place(t, w) {
			break
		}
	}
	if len(w.pods) > 0 && t.after != nil {
		t.after(g, w)
	}
}

// place adds a replica if it finds room. The first nodes get most, and so become hot.
func (g *generator) place(t trait, w *workload) bool {
	const tries = 10
	pod := w.newPod()
	if t.admit != nil {
		t.admit(g, pod)
	}
	for range tries {
		if node := g.nodes[min(g.IntN(len(g.nodes)), g.IntN(len(g.nodes)))]; g.admits(node, w, pod) == nil {
			pod.Spec.NodeName = node.Name
			w.pods = append(w.pods, pod)
			return true
		}
	}
	return false
}

func TestPlansDoNoHarmAndEnd(t *testing.T) {
	// A plan moves no pod twice, so the next may find more. Ten are far more than any needs.
	const mostPlans = 10
	for _, flags := range []string{"--max-moves 1000", "--max-moves 1000 --surge", "--target 85%", "--target 70% --surge"} {
		t.Run(flags, func(t *testing.T) {
			moves, emptied, onlyReplicas, byTrait := 0, 0, 0, map[string]int{}
			for seed := range uint64(*seeds) {
				t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
					d := generate(seed)
					for plans := 1; ; plans++ {
						p := d.carryOut(t, strings.Fields(flags)...)
						if len(p.Moves) == 0 {
							emptied += len(p.Emptied)
							return
						}
						if plans == mostPlans {
							t.Fatalf("plan %d still has the moves %v", plans, p.Moves)
						}
						moves += len(p.Moves)
						for _, w := range d.workloads {
							name, _, _ := strings.Cut(w.name, "-")
							byTrait[name] += p.movesOf(w)
							if len(w.pods) == 1 {
								onlyReplicas += p.movesOf(w)
							}
						}
					}
				})
			}
			t.Logf("%d moves, %d of only replicas; %d nodes emptied; %v", moves, onlyReplicas, emptied, byTrait)
			if moves < 3**seeds {
				t.Errorf("only %d moves on %d uneven clusters", moves, *seeds)
			}
			if strings.Contains(flags, "--target") && emptied < *seeds/2 {
				t.Errorf("only %d nodes emptied in %d clusters", emptied, *seeds)
			}
			if strings.Contains(flags, "--surge") && onlyReplicas == 0 {
				t.Error("no only replica has moved")
			}
			for _, trait := range traits {
				if trait.moves && byTrait[trait.name] == 0 {
					t.Errorf("no %s pod has moved", trait.name)
				}
			}
		})
	}
}

// The oracle is worth nothing unless it objects.
func TestTheOracleObjectsToRandomMoves(t *testing.T) {
	var objections strings.Builder
	for seed := range uint64(20) {
		d, random := generate(seed), rand.New(rand.NewPCG(seed, 1))
		o := newOracle(d, nil)
		for _, w := range d.workloads {
			for _, pod := range w.pods {
				fmt.Fprintln(&objections, o.move(move{namespace + "/" + pod.Name, pod.Spec.NodeName, d.nodes[random.IntN(len(d.nodes))].Name}))
			}
		}
	}
	for _, want := range []string{
		"must stay", "not Ready", "no replica would be serving", "two budgets", "the budget lets", "cordoned", "tainted", "lacks the label", "of cpu",
		"anti-affinity", "the skew", "is in zone", "attached to", "volumes, and takes", "the node would have 2 of 3", "the zone would have",
	} {
		if !strings.Contains(objections.String(), want) {
			t.Errorf("no objection says %q", want)
		}
	}
}
