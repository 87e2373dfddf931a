package moves_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

const target = "consolidate: {target: 80%}"

// fleet has a node of ten cores for each count of pods of one core, in zones by turns. Any pod may move.
func fleet(zones int, counts ...int) *scenario.Scenario {
	state := &scenario.Scenario{}
	for i, count := range counts {
		node := fmt.Sprint("n", i)
		state.Nodes = append(state.Nodes, newNode(node, fmt.Sprint(i%zones)))
		for j := range count {
			state.Fixed = append(state.Fixed, newPod(fmt.Sprintf("%s-%d", node, j), node, "1"))
		}
	}
	return state
}

func shrink(t *testing.T, state *scenario.Scenario, most int, survive string) (*moves.Plan, []pool.Addition) {
	t.Helper()
	s := shipped(t, fmt.Sprintf("consolidate: {target: 80%%, survive: %q}", survive))
	planning := simulator.Planning{State: state, MaxMoves: most, Now: now, Notes: &note.List{}}
	made, err := simulator.Plan(t.Context(), s, planning)
	if err != nil {
		t.Fatal(err)
	}
	wanted, err := simulator.Wanted(t.Context(), s, planning)
	if err != nil {
		t.Fatal(err)
	}
	return made, wanted
}

// after makes the moves in a state, and returns the pods on each node.
func after(t *testing.T, state *scenario.Scenario, made []moves.Move) map[string]int {
	t.Helper()
	for _, move := range made {
		pod := state.Fixed[slices.IndexFunc(state.Fixed, func(pod *v1.Pod) bool { return pod.Name == move.Pod.Name })]
		if pod.Spec.NodeName != move.From.Node {
			t.Fatalf("%s is on %s, and moves from %s", pod.Name, pod.Spec.NodeName, move.From.Node)
		}
		pod.Spec.NodeName = move.To.Node
	}
	counts := map[string]int{}
	for _, pod := range state.Fixed {
		counts[pod.Spec.NodeName]++
	}
	return counts
}

func TestShrinkKeepsTheFewestNodes(t *testing.T) {
	edited := func(state *scenario.Scenario, edit func(*scenario.Scenario)) *scenario.Scenario {
		edit(state)
		return state
	}
	oneWorkload := func(s *scenario.Scenario) {
		for _, pod := range s.Fixed {
			pod.OwnerReferences = controlledBy("ReplicaSet", "web")
		}
	}
	for name, tc := range map[string]struct {
		state   *scenario.Scenario
		most    int
		survive string
		emptied string
		moves   int
	}{
		"the emptiest go":        {fleet(1, 5, 1, 6, 0, 2, 2), 99, "", "n1 n3 n4 n5", 5},
		"whole nodes in budget":  {fleet(1, 5, 1, 6, 0, 2, 2), 4, "", "n1 n3 n4", 3},
		"a hot node is relieved": {fleet(1, 10, 3, 0), 99, "", "n2", 2},
		"a spare is taken back":  {fleet(1, 10, 8, 0, 0), 99, "", "n3", 2},
		"room to lose a node":    {fleet(1, 5, 1, 6, 0, 2, 2), 99, "node", "n1 n3 n4", 3},
		"room to lose a zone":    {fleet(2, 5, 1, 6, 0, 2, 2), 99, "zone", "n3 n4", 2},
		"zones stay even":        {edited(fleet(3, 1, 1, 1, 1, 1, 1), oneWorkload), 99, "", "n0 n1 n2", 3},
		"no node gets all":       {edited(fleet(1, 1, 1, 1, 1), oneWorkload), 99, "", "n0 n1", 2},
		"a node that must stay takes pods": {edited(fleet(1, 0, 3), func(s *scenario.Scenario) {
			s.Nodes[0].Annotations = map[string]string{"cluster-autoscaler.kubernetes.io/scale-down-disabled": "true"}
		}), 99, "", "n1", 3},
		"a marked node goes first": {edited(fleet(1, 2, 5), func(s *scenario.Scenario) {
			s.Nodes[1].Spec.Taints = []v1.Taint{{Key: "DeletionCandidateOfClusterAutoscaler", Effect: v1.TaintEffectPreferNoSchedule}}
		}), 99, "", "n1", 5},
	} {
		made, wanted := shrink(t, tc.state, tc.most, tc.survive)
		counts := after(t, tc.state, made.Moves)
		var emptied []string
		for _, node := range made.Emptied {
			if emptied = append(emptied, node.Name); counts[node.Name] > 0 {
				t.Errorf("%s: %s is not empty", name, node.Name)
			}
		}
		slices.Sort(emptied)
		if got := strings.Join(emptied, " "); got != tc.emptied || len(made.Moves) != tc.moves || len(wanted) > 0 || slices.Max(slices.Collect(maps.Values(counts))) > 8 {
			t.Errorf("%s: %d moves empty %q and leave %v, want %d to empty %q", name, len(made.Moves), got, counts, tc.moves, tc.emptied)
		}
	}
}

func TestShrinkCountsTheNodesThatATargetTakes(t *testing.T) {
	made, wanted := shrink(t, fleet(1, 10, 10, 10, 10, 10, 7), 99, "")
	if len(wanted) != 1 || wanted[0].Nodes != 2 || len(made.Emptied) > 0 || len(made.Stuck) != 5 {
		t.Errorf("57 cores on 6 nodes: %d kinds of node are wanted, and %d nodes are above the target; want 2 more of one kind, and 5", len(wanted), len(made.Stuck))
	}
}

// The leader makes one move, and plans again.
func TestMovesUnderATargetEndAndStayEnded(t *testing.T) {
	s := shipped(t, target)
	for seed := range uint64(6) {
		random, state := rand.New(rand.NewPCG(seed, 13)), fleet(2, make([]int, 8)...)
		for i, node := range state.Nodes {
			for left := random.IntN(11); left > 0; {
				cores := min(1+random.IntN(3), left)
				left -= cores
				state.Fixed = append(state.Fixed, newPod(fmt.Sprintf("p%d-%d", i, left), node.Name, fmt.Sprint(cores)))
			}
		}
		before, seen := len(after(t, state, nil)), map[string]bool{}
		for made, _ := plan(t, s, state, nil, 99); len(made) > 0; made, _ = plan(t, s, state, nil, 99) {
			if seen[made[0].Pod.Name+made[0].From.Node] = true; seen[made[0].Pod.Name+made[0].To.Node] {
				t.Fatalf("seed %d: %s returns to %s", seed, made[0].Pod.Name, made[0].To.Node)
			}
			after(t, state, moves.Chain(made))
		}
		cores, total := map[string]int64{}, int64(0)
		for _, pod := range state.Fixed {
			cores[pod.Spec.NodeName] += pod.Spec.Containers[0].Resources.Requests.Cpu().Value()
			total += pod.Spec.Containers[0].Resources.Requests.Cpu().Value()
		}
		// Pods of up to three cores leave gaps.
		if enough := int(math.Ceil(float64(total) / 7.2)); slices.Max(slices.Collect(maps.Values(cores))) > 8 || len(cores) > enough {
			t.Errorf("seed %d: from %d nodes to %v, want at most %d under the target", seed, before, cores, enough)
		}
	}
}

func TestSwingingLoadMovesNoPodBack(t *testing.T) {
	random, sc := rand.New(rand.NewPCG(3, 13)), fleet(1, make([]int, 8)...)
	var events []scenario.Event
	var live []*v1.Pod
	for minute := 0; minute < 20*60; minute += 5 {
		at, want := float64(60*minute), int(40+10*math.Sin(float64(minute)/15))
		for len(live) < want {
			live = append(live, newPod(fmt.Sprint("p", len(events)), "", "1"))
			events = append(events, scenario.Event{Pod: live[len(live)-1], Time: at})
		}
		for len(live) > want {
			i := random.IntN(len(live))
			events = append(events, scenario.Event{Pod: live[i], Time: at, Departure: true})
			live = slices.Delete(live, i, i+1)
		}
	}
	sc.SetEvents(events)
	recorder, err := simulator.Run(t.Context(), shipped(t, target+", rebalance: {mode: Evict, maxMovesPerHour: 100}"), sc, nil, new(atomic.Int64))
	if err != nil {
		t.Fatal(err)
	}
	seen := map[[2]string]bool{}
	for _, p := range recorder.Placements() {
		if seen[[2]string{p.Pod.Name, p.Node}] {
			t.Errorf("%s returns to %s", p.Pod.Name, p.Node)
		}
		seen[[2]string{p.Pod.Name, p.Node}] = true
	}
	if f := recorder.Figures(); f.Moves == 0 || f.Max > 0.801 {
		t.Errorf("got %+v, want some moves and no node above the target", f)
	}
}

func TestUnlocksSayWhatWouldFreeMoreAndAreRight(t *testing.T) {
	// Each node has a pod of "web". Four have a pod with local data too, of which three are of one workload.
	state := fleet(1, 0, 0, 0, 0, 0, 0)
	state.Real = true
	add := func(owner string, node int, volumes ...v1.Volume) {
		pod := newPod(fmt.Sprint(owner, "-", node), fmt.Sprint("n", node), "500m")
		pod.OwnerReferences, pod.Spec.Volumes = controlledBy("Set", owner), volumes
		state.Fixed = append(state.Fixed, pod)
	}
	scratch := v1.Volume{Name: "tmp", VolumeSource: v1.VolumeSource{EmptyDir: &v1.EmptyDirVolumeSource{}}}
	for node := range 6 {
		add(fmt.Sprint("web", node), node)
	}
	for node, owner := range []string{"cache", "cache", "cache", "index"} {
		add(owner, node, scratch)
	}
	planWith := func(options string) *moves.Plan {
		s := shipped(t, target+", rebalance: {ownerKinds: [Set], moveOnlyReplicas: true, "+options+"}")
		made, err := simulator.Plan(t.Context(), s, simulator.Planning{State: state, MaxMoves: 99, Unlocks: true, Now: now, Notes: &note.List{}})
		if err != nil {
			t.Fatal(err)
		}
		return made
	}
	made, got := planWith(""), map[string]int{}
	for _, unlock := range made.Unlocks {
		got[unlock.Setting+unlock.Workload] = len(unlock.Nodes)
	}
	// The three replicas of "cache" may not share a node, but one can join "index".
	if want := map[string]int{"rebalance.moveLocalData: true": 1, "Set shop/cache": 1, "Set shop/index": 1}; len(made.Emptied) != 2 || !maps.Equal(got, want) {
		t.Errorf("%d nodes go, and the unlocks are %v; want 2 and %v", len(made.Emptied), got, want)
	}
	if unlocked := planWith("moveLocalData: true"); len(unlocked.Emptied) != 3 {
		t.Errorf("with the setting, %d nodes go", len(unlocked.Emptied))
	}
}

func TestNoNodeIsEmptiedThatWouldBeAskedForAgain(t *testing.T) {
	for _, tc := range []struct {
		zones              int
		counts             []int
		plain, whileAsking int
	}{
		{1, []int{3, 3, 3, 3, 3}, 2, 3},
		{2, []int{2, 5, 2, 6}, 2, 3},
		// The last node of its zone would leave the other zone short.
		{2, []int{1, 7}, 1, 2},
	} {
		for args, want := range map[string]int{target: tc.plain, "consolidate: {target: 80%, requestNodes: Pods}": tc.whileAsking} {
			state := fleet(tc.zones, tc.counts...)
			made, _ := plan(t, shipped(t, args), state, nil, math.MaxInt)
			if left := after(t, state, made); len(left) != want {
				t.Errorf("%v with %s: the pods end on %v, want %d nodes", tc.counts, args, left, want)
			}
		}
	}
}
