package moves_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/generator"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// sortedHeat is every utilisation of every node, the highest first.
func sortedHeat(state *scenario.Scenario) (heat []float64) {
	for _, node := range state.Nodes {
		info := framework.NewNodeInfo(slices.DeleteFunc(slices.Clone(state.Fixed), func(p *v1.Pod) bool { return p.Spec.NodeName != node.Name })...)
		info.SetNode(node)
		for _, pair := range [][2]int64{
			{info.NonZeroRequested.MilliCPU, info.Allocatable.MilliCPU},
			{info.NonZeroRequested.Memory, info.Allocatable.Memory},
			{info.Requested.EphemeralStorage, info.Allocatable.EphemeralStorage},
		} {
			if pair[1] > 0 {
				heat = append(heat, float64(pair[0])/float64(pair[1]))
			}
		}
	}
	slices.Sort(heat)
	slices.Reverse(heat)
	return heat
}

// siblings counts the other pods of a pod's controller that are where a node is, by some label.
func siblings(state *scenario.Scenario, pod *v1.Pod, label, node string) (count int) {
	domain := map[string]string{}
	for _, n := range state.Nodes {
		domain[n.Name] = n.Labels[label]
	}
	for _, other := range state.Fixed {
		if other != pod && other.OwnerReferences[0].Name == pod.OwnerReferences[0].Name && domain[other.Spec.NodeName] == domain[node] {
			count++
		}
	}
	return count
}

// Each plan is cut short at random and made by a new Planner, with other settings of
// Ψ: no memory, and no agreement between leaders, may be needed for the moves to end.
func TestMovesAreSafeAndEnd(t *testing.T) {
	const maxNodes, clusters, movesChecked = 30, 25, 3
	var schedulers []simulator.Scheduler
	for _, args := range []string{"", "headroom: 100,", "sharpness: 2, headroom: 0,", "norm: {type: LInf},"} {
		schedulers = append(schedulers, shipped(t, args+"rebalance: {ownerKinds: [Job], moveOnlyReplicas: true}"))
	}
	total := 0
	for seed, tried := uint64(0), 0; tried < clusters; seed++ {
		c := generator.New(seed)
		if len(c.Scenario.Nodes) > maxNodes {
			continue
		}
		tried++
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			state := &scenario.Scenario{Nodes: withNewNodes(c.Scenario.Nodes), Fixed: c.Scenario.Fixed, Real: true}
			random, made := rand.New(rand.NewPCG(seed, 1)), 0
			for idle := 0; idle < len(schedulers); {
				s := schedulers[(made+idle)%len(schedulers)]
				planned, _ := plan(t, s, state, c.Related, 1+random.IntN(8))
				if idle++; len(planned) > 0 {
					idle = 0
				}
				for _, move := range planned {
					i := slices.IndexFunc(state.Fixed, func(p *v1.Pod) bool { return p.Name == move.Pod.Name })
					if made++; made <= movesChecked { // Each builds a scheduler.
						passesFilters(t, s, &snapshot.Snapshot{Nodes: state.Nodes, Pods: slices.Delete(slices.Clone(state.Fixed), i, i+1), Related: c.Related}, move)
					}
					carryOut(t, state, state.Fixed[i], move)
				}
				if made > 3*len(state.Fixed) {
					t.Fatalf("%d moves of %d pods, and no end", made, len(state.Fixed))
				}
			}
			total += made
		})
	}
	if total < 3*clusters {
		t.Errorf("only %d moves were made, which proves little", total)
	}
}

// withNewNodes adds an empty twin of every third node.
func withNewNodes(nodes []*v1.Node) []*v1.Node {
	for i, count := 0, len(nodes); i < count; i += 3 {
		twin := nodes[i].DeepCopy()
		twin.Name += "-new"
		twin.Labels[v1.LabelHostname] = twin.Name
		nodes = append(nodes, twin)
	}
	return nodes
}

func passesFilters(t *testing.T, s simulator.Scheduler, without *snapshot.Snapshot, move moves.Move) {
	t.Helper()
	decision, err := simulator.Explain(t.Context(), s, without, nil, move.Pod)
	if err != nil {
		t.Fatal(err)
	}
	if !slices.ContainsFunc(decision.Ranked, func(c figures.Candidate) bool { return c.Node == move.To.Node }) {
		t.Errorf("the scheduler would not let %s onto %s", move.Pod.Name, move.To.Node)
	}
}

func carryOut(t *testing.T, state *scenario.Scenario, pod *v1.Pod, move moves.Move) {
	t.Helper()
	if pod.Spec.NodeName != move.From.Node || pod.OwnerReferences[0].Kind == "DaemonSet" {
		t.Fatalf("%s, of a %s on %s, is moved from %s", pod.Name, pod.OwnerReferences[0].Kind, pod.Spec.NodeName, move.From.Node)
	}
	for _, label := range []string{v1.LabelHostname, v1.LabelTopologyZone} {
		if was, is := siblings(state, pod, label, move.From.Node), siblings(state, pod, label, move.To.Node); is > was {
			t.Errorf("by %s, %s goes from %d siblings to %d", label, pod.Name, was, is)
		}
	}
	before := sortedHeat(state)
	pod.Spec.NodeName = move.To.Node
	if slices.Compare(sortedHeat(state), before) >= 0 {
		t.Errorf("moving %s from %s to %s does not lower the sorted utilisations", pod.Name, move.From, move.To)
	}
}

func TestOneLargePodIsMovedBeforeManySmallOnes(t *testing.T) {
	state := &scenario.Scenario{Nodes: []*v1.Node{newNode("hot", "a"), newNode("cold", "a")}, Fixed: []*v1.Pod{newPod("large", "hot", "4")}}
	for i := range 8 {
		state.Fixed = append(state.Fixed, newPod(fmt.Sprint("small-", i), "hot", "500m"))
	}
	made, stuck := plan(t, shipped(t, ""), state, nil, 10)
	want := [2]moves.End{{Node: "hot", Resource: "cpu", Before: 0.8, After: 0.4}, {Node: "cold", Resource: "cpu", After: 0.4}}
	if len(made) != 1 || fmt.Sprint([2]moves.End{made[0].From, made[0].To}) != fmt.Sprint(want) || len(stuck) > 0 {
		t.Errorf("got the moves %v and the pins %v, want one move of %v", made, stuck, want)
	}
}

func TestAnIdleClusterIsLeftUneven(t *testing.T) {
	state := &scenario.Scenario{Nodes: []*v1.Node{newNode("busier", "a"), newNode("empty", "a")}}
	state.Fixed = []*v1.Pod{newPod("one", "busier", "1500m"), newPod("two", "busier", "1500m")}
	if made, stuck := plan(t, shipped(t, ""), state, nil, 10); len(made)+len(stuck) > 0 {
		t.Errorf("at 30 %%, got the moves %v and the pins %v", made, stuck)
	}
}

func TestAMoveDoesNotStrandADevice(t *testing.T) {
	const gpu = "example.com/gpu"
	state := &scenario.Scenario{Nodes: []*v1.Node{newNode("hot", "a"), newNode("busy", "a"), newNode("idle", "a")}}
	state.Nodes[1].Status.Allocatable[gpu], state.Nodes[2].Status.Allocatable[gpu] = resource.MustParse("1"), resource.MustParse("1")
	state.Fixed = []*v1.Pod{newPod("model", "busy", "8"), newPod("one", "hot", "4500m"), newPod("two", "hot", "4500m")}
	state.Fixed[0].Spec.Containers[0].Resources.Requests[gpu] = resource.MustParse("1")
	if made, _ := plan(t, shipped(t, ""), state, nil, 10); len(made) > 0 {
		t.Errorf("got the moves %v, which leave the idle GPU too little CPU", made)
	}
}

func TestMovesLeaveRoomForLargePodsUnlessTheClusterIsSmall(t *testing.T) {
	for nodes, wantMoves := range map[int]bool{5: true, 100: false} {
		// Only two nodes are empty, and only they could take another pod of eight cores.
		state := &scenario.Scenario{}
		for i := range nodes {
			name := fmt.Sprint("node-", i)
			switch state.Nodes = append(state.Nodes, newNode(name, "a")); {
			case i == 2:
				state.Fixed = append(state.Fixed, newPod("one", name, "3500m"), newPod("two", name, "3500m"))
			case i > 2:
				state.Fixed = append(state.Fixed, newPod(name, name, []string{"8", "4"}[i%2]))
			}
		}
		if made, _ := plan(t, shipped(t, ""), state, nil, 10); len(made) > 0 != wantMoves {
			t.Errorf("on %d nodes, got %d moves", nodes, len(made))
		}
	}
}

func TestAPoolIsCooledBesideOneThatIsFullForGood(t *testing.T) {
	c := newCluster()
	for i := range 20 {
		node := newNode(fmt.Sprint("database-", i), "a")
		node.Spec.Taints = []v1.Taint{{Key: "database", Effect: v1.TaintEffectNoSchedule}}
		c.Nodes, c.Fixed = append(c.Nodes, node), append(c.Fixed, newPod(node.Name, node.Name, "10"))
	}
	if made, _ := plan(t, shipped(t, ""), &c.Scenario, c.related, 10); len(made) != 1 || made[0].To.Node != "cold" {
		t.Errorf("got the moves %v, want one to cold", made)
	}
}
