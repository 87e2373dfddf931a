package moves_test

import (
	"fmt"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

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

func TestOfPodsThatCoolEquallyTheCheapestToDisturbGoes(t *testing.T) {
	for name, dearer := range map[string]func(*v1.Pod){
		"stateful":      func(pod *v1.Pod) { pod.OwnerReferences = controlledBy("StatefulSet", "db") },
		"high priority": func(pod *v1.Pod) { pod.Spec.Priority = new(int32(10)) },
		"slow to start": func(pod *v1.Pod) {
			pod.Status.Conditions[0].LastTransitionTime.Time = pod.CreationTimestamp.Add(time.Minute)
		},
	} {
		state := &scenario.Scenario{Nodes: []*v1.Node{newNode("hot", "a"), newNode("cold", "a")}}
		state.Fixed = []*v1.Pod{newPod("first-by-name", "hot", "4"), newPod("other", "hot", "4")}
		dearer(state.Fixed[0])
		if made, _ := plan(t, shipped(t, ""), state, nil, 10); len(made) != 1 || made[0].Pod.Name != "other" {
			t.Errorf("%s: got the moves %v", name, made)
		}
	}
}

func TestNodesUnderMinUtilizationAreLeftAlone(t *testing.T) {
	for least, want := range map[string]int{"75%": 1, "80%": 0} {
		state := &scenario.Scenario{Nodes: []*v1.Node{newNode("hot", "a"), newNode("cold", "a")}, Fixed: []*v1.Pod{newPod("a", "hot", "4"), newPod("b", "hot", "4")}}
		if made, _ := plan(t, shipped(t, "rebalance: {minUtilization: "+least+"}"), state, nil, 10); len(made) != want {
			t.Errorf("from %s up, got the moves %v", least, made)
		}
	}
}

func TestAPlanStopsWhereTheGainFlattensUnlessItIsThorough(t *testing.T) {
	// One node is far above the others. Nothing cools the next, so evening out the rest shows in no figure.
	state := &scenario.Scenario{}
	for i, count := range []int{30, 0, 21, 21, 18, 18, 18, 18} {
		name := fmt.Sprint("node-", i)
		state.Nodes = append(state.Nodes, newNode(name, "a"))
		for j := range count {
			state.Fixed = append(state.Fixed, newPod(fmt.Sprint(name, "-", j), name, "300m"))
			state.Fixed[len(state.Fixed)-1].Spec.Containers[0].Resources.Requests[v1.ResourceMemory] = resource.MustParse("1Mi")
		}
	}
	state.Fixed = append(state.Fixed, newPod("large", "node-1", "7"))
	var plans [2]*moves.Plan
	for i := range plans {
		var err error
		if plans[i], err = simulator.Plan(t.Context(), shipped(t, ""), simulator.Planning{State: state, MaxMoves: 100, Thorough: i == 1, Now: now}); err != nil {
			t.Fatal(err)
		}
	}
	if brief, thorough := plans[0], plans[1]; len(brief.Moves) != 7 || len(brief.Further) == 0 || len(thorough.Moves) <= 7 {
		t.Errorf("%d moves and %d further ones, or %d in a thorough plan; want 7, some, and more", len(brief.Moves), len(brief.Further), len(thorough.Moves))
	}
}
