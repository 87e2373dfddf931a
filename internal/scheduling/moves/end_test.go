package moves_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/generator"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// potential is what the proof in docs/moves.md says falls, in dictionary order, with every step.
type potential struct {
	waiting int
	// crowding adds up the replicas beyond half on a node, and the squares of the replicas in each zone.
	crowding int
	// heat has every utilisation above the target, the highest first.
	heat  []float64
	inUse int
}

func (p potential) compare(q potential) int {
	return cmp.Or(p.waiting-q.waiting, p.crowding-q.crowding, slices.Compare(p.heat, q.heat), p.inUse-q.inUse)
}

func potentialOf(state *scenario.Scenario, target float64) potential {
	p := potential{waiting: len(state.Pods)}
	type place struct{ owner, where string }
	replicas, onNode, inZone := map[string]int{}, map[place]int{}, map[place]int{}
	for _, node := range state.Nodes {
		info := framework.NewNodeInfo(slices.DeleteFunc(slices.Clone(state.Fixed), func(p *v1.Pod) bool { return p.Spec.NodeName != node.Name })...)
		info.SetNode(node)
		for _, pair := range [][2]int64{
			{info.NonZeroRequested.MilliCPU, info.Allocatable.MilliCPU},
			{info.NonZeroRequested.Memory, info.Allocatable.Memory},
			{info.Requested.EphemeralStorage, info.Allocatable.EphemeralStorage},
		} {
			if u := float64(pair[0]) / float64(pair[1]); pair[1] > 0 && u > target+1e-9 {
				p.heat = append(p.heat, u)
			}
		}
		inUse := 0
		for _, pod := range info.Pods {
			if owner := pod.GetPod().OwnerReferences[0]; owner.Kind != "DaemonSet" {
				inUse = 1
				replicas[owner.Name]++
				onNode[place{owner.Name, node.Name}]++
				inZone[place{owner.Name, node.Labels[v1.LabelTopologyZone]}]++
			}
		}
		p.inUse += inUse
	}
	for at, count := range onNode {
		p.crowding += max(count-max(replicas[at.owner]/2, 1), 0)
	}
	for _, count := range inZone {
		p.crowding += count * count
	}
	slices.Sort(p.heat)
	slices.Reverse(p.heat)
	return p
}

// Each plan is cut short at random and made by a new Planner, with other settings of
// Ψ: no memory, and no agreement between leaders, may be needed for the moves to end.
func TestMovesAreSafeAndEnd(t *testing.T) {
	const maxNodes, clusters = 30, 24
	byMethod := map[moves.Method]int{}
	for seed, tried := uint64(0), 0; tried < clusters; seed++ {
		c := generator.New(seed)
		if len(c.Scenario.Nodes) > maxNodes {
			continue
		}
		tried++
		state, related := &scenario.Scenario{Nodes: withNewNodes(c.Scenario.Nodes), Fixed: c.Scenario.Fixed, Real: true}, c.Related
		random := rand.New(rand.NewPCG(seed, 1))
		if tried%4 < 2 {
			state, related = crowdedCluster(random), nil
		}
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			moveToTheEnd(t, random, state, related, []float64{0, 0.8, 0, 0.6, 0, 0.4}[tried%6], byMethod)
		})
	}
	for _, method := range moves.Methods {
		if byMethod[method] < 4 {
			t.Errorf("too few moves of the method %s to prove much: %v", method, byMethod)
		}
	}
}

func moveToTheEnd(t *testing.T, random *rand.Rand, state *scenario.Scenario, related []runtime.Object, target float64, byMethod map[moves.Method]int) {
	const filtersChecked = 2 // Each builds a scheduler.
	var schedulers []simulator.Scheduler
	for _, args := range []string{"", "headroom: 100,", "sharpness: 2, headroom: 0,", "norm: {type: LInf},"} {
		if target > 0 {
			args += fmt.Sprintf("consolidate: {target: %v%%},", 100*target)
		}
		schedulers = append(schedulers, shipped(t, args+"rebalance: {ownerKinds: [Job, Set], moveOnlyReplicas: true}"))
	}
	for made, idle := 0, 0; idle < len(schedulers); idle++ {
		s := schedulers[(made+idle)%len(schedulers)]
		plan, err := simulator.Plan(t.Context(), s, simulator.Planning{
			State: state, Related: related, MaxMoves: 2 + random.IntN(30), Thorough: true, AssumeOptIn: true, Now: now, Notes: &note.List{},
		})
		if err != nil {
			t.Fatal(err)
		}
		for left := plan.Moves; len(left) > 0; idle = -1 {
			step, before := stepOf(left), potentialOf(state, target)
			for _, move := range step {
				i := slices.IndexFunc(state.Fixed, func(p *v1.Pod) bool { return p.Name == move.Pod.Name })
				if pod := state.Fixed[i]; pod.Spec.NodeName != move.From.Node || pod.OwnerReferences[0].Kind == "DaemonSet" {
					t.Fatalf("%s, of a %s on %s, is moved from %s", pod.Name, pod.OwnerReferences[0].Kind, pod.Spec.NodeName, move.From.Node)
				}
				if made++; made <= filtersChecked {
					passesFilters(t, s, &snapshot.Snapshot{Nodes: state.Nodes, Pods: slices.Delete(slices.Clone(state.Fixed), i, i+1), Related: related}, move)
				}
				state.Fixed[i].Spec.NodeName = move.To.Node
				byMethod[move.Method]++
			}
			if waiting := step[0].For; waiting != nil {
				i := slices.IndexFunc(state.Pods, func(p *v1.Pod) bool { return p.Name == waiting.Name })
				state.Pods[i].Spec.NodeName = step[0].From.Node
				state.Fixed = append(state.Fixed, state.Pods[i])
				state.Pods = slices.Delete(state.Pods, i, i+1)
			}
			if after := potentialOf(state, target); after.compare(before) >= 0 {
				t.Fatalf("a step to %s takes the potential from %v to %v", step[0].Method, before, after)
			}
			left = left[len(step):]
		}
		if made > 4*len(state.Fixed) {
			t.Fatalf("%d moves of %d pods, and no end", made, len(state.Fixed))
		}
	}
}

// stepOf returns the first moves that the proof takes as one: a chain, or those that empty a node.
func stepOf(plan []moves.Move) []moves.Move {
	end := len(moves.Chain(plan))
	for plan[0].Method == moves.Empty && end < len(plan) && plan[end].Method == moves.Empty && plan[end].From.Node == plan[0].From.Node {
		end++
	}
	return plan[:end]
}

// crowdedCluster has nodes that are hot in CPU or in memory, piled replicas, and a large pod that waits.
func crowdedCluster(random *rand.Rand) *scenario.Scenario {
	state := &scenario.Scenario{Real: true}
	add := func(node, owner string, milliCPU, mebibytes int) *v1.Pod {
		pod := newPod(fmt.Sprint("pod-", len(state.Fixed)), node, fmt.Sprint(milliCPU, "m"))
		pod.Spec.Containers[0].Resources.Requests[v1.ResourceMemory] = resource.MustParse(fmt.Sprint(mebibytes, "Mi"))
		pod.OwnerReferences = controlledBy("Set", cmp.Or(owner, pod.Name))
		state.Fixed = append(state.Fixed, pod)
		return pod
	}
	nodes := 4 + 2*random.IntN(3)
	for i := range nodes {
		name := fmt.Sprint("node-", i)
		state.Nodes = append(state.Nodes, newNode(name, fmt.Sprint(i%3)))
		for range 5 {
			if i%2 == 0 {
				add(name, "", 1650+random.IntN(100), 5000+random.IntN(500))
			} else {
				add(name, "", 800+random.IntN(100), 11000+random.IntN(500))
			}
		}
	}
	for range 4 {
		add("node-1", "piled", 100, 100)
	}
	if random.IntN(2) == 0 {
		state.Pods = append(state.Pods, add("", "", 2500, 12000))
		state.Fixed = state.Fixed[:len(state.Fixed)-1]
	}
	return state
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
