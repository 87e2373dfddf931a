package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestMovesAcrossAFleet(t *testing.T) {
	t.Parallel() // It spends most of its time waiting.
	r := rebalancing(newMovesEnv(t))
	r.applyShipped("namespace.yaml")
	for _, zone := range []string{"a", "b"} {
		r.addNodes(5, "cpu=8 memory=32Gi", inZone(zone))
	}
	for seed, fleet := range []fleet{
		{name: "one move at a time", replicas: []int{1, 1, 2, 2, 3, 3, 4, 4}, concurrency: 1},
		{name: "four at a time", replicas: []int{1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4}, concurrency: 4},
		{name: "pairs and triples", replicas: []int{1, 2, 2, 2, 2, 2, 3, 3, 3, 3}, concurrency: 4},
		{name: "only replicas, with surge", replicas: slices.Repeat([]int{1}, 16), concurrency: 4, surge: true},
	} {
		r.subtest("as many nodes are freed as plan said: "+fleet.name, func(r *repair) { fleet.shrinks(r, uint64(seed)) })
	}
	r.subtest("room is made for a pod that fits the fleet but no node", makesRoom)
}

// A fleet is some Deployments of random sizes, dealt out over all nodes.
type fleet struct {
	name        string
	replicas    []int
	concurrency int
	surge       bool
}

func (f fleet) shrinks(r *repair, seed uint64) {
	r.crash()
	random, witness := rand.New(rand.NewPCG(seed, 0)), r.newWitness()
	nodes := slices.Clone(r.nodes)
	random.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	seats := slices.Repeat(nodes, 4)
	var names []string
	for i, replicas := range f.replicas {
		names = append(names, fmt.Sprint("app", i))
		requests := fmt.Sprintf("cpu=%dm memory=%dGi", 100*(3+random.IntN(12)), 1+random.IntN(4))
		r.deploy(names[i], int32(replicas), r.pod(requests, behindAService))
		r.bind(names[i], seats[:replicas]...)
		seats = seats[replicas:]
	}
	r.awaitReady(names...)
	for i, name := range names {
		witness.guard(name, max(1, f.replicas[i]-1))
	}

	r.pause(true)
	r.start(fmt.Sprintf("%s, maxConcurrentMoves: %d, surge: %t", eager, f.concurrency, f.surge), "consolidate: {target: 85%}")
	output, err := r.gradstable(r.kubeconfig, "plan", "--target", "85%", "--config", r.writeConfig(), "-o", "json")
	r.must(err)
	var plan struct {
		Emptied []string
		Moves   []any
	}
	r.must(json.Unmarshal([]byte(output), &plan))
	if len(plan.Emptied) < 4 {
		r.t.Fatalf("the fleet is a third full, and plan frees only %v", plan.Emptied)
	}

	r.pause(false)
	r.eventually(func() error {
		if inUse := r.awaitReady(names...); len(nodes)-len(inUse) < len(plan.Emptied) {
			return fmt.Errorf("plan frees %v, and the scheduler has pods on %v", plan.Emptied, inUse)
		}
		return nil
	})
	// A plan moves no pod twice. The scheduler may, and so go on to free a further node.
	var moved []string
	r.eventually(func() error {
		r.awaitNoMove()
		moved = r.history.evicted()
		time.Sleep(quiet)
		if later := r.history.evicted(); len(later) != len(moved) {
			return fmt.Errorf("the moves go on: %v", later)
		}
		return nil
	})
	r.t.Logf("plan frees %d nodes in %d moves, and the scheduler %d in %d", len(plan.Emptied), len(plan.Moves), len(nodes)-len(r.awaitReady(names...)), len(moved))
	witness.wantNoOutage()
	for _, name := range names {
		if generation := r.getDeployment(name).Generation; generation != 1 {
			r.t.Errorf("the spec of %s is at generation %d", name, generation)
		}
	}
}

func makesRoom(r *repair) {
	r.crash()
	// Each node has four of its eight cores free.
	for _, name := range []string{"a", "b", "c", "d"} {
		r.deploy(name, int32(len(r.nodes)), r.pod("cpu=1"))
		r.bind(name, r.nodes...)
	}
	r.awaitReady("a", "b", "c", "d")
	// An autoscaler is adding a node for the first of two pods, so the room is for the second.
	providedFor := r.create(1, r.pod("cpu=5500m"))[0]
	_, err := r.client.CoreV1().Events(r.namespace).Create(r.ctx, &v1.Event{
		ObjectMeta:     metav1.ObjectMeta{Name: "scale-up"},
		InvolvedObject: v1.ObjectReference{Kind: "Pod", APIVersion: "v1", Namespace: r.namespace, Name: providedFor, UID: r.getPod(providedFor).UID},
		Type:           v1.EventTypeNormal, Reason: "TriggeredScaleUp", Message: "pod triggered scale-up: [{general 10->11 (max: 20)}]",
		Source:         v1.EventSource{Component: "cluster-autoscaler"},
		FirstTimestamp: metav1.Now(), LastTimestamp: metav1.Now(), Count: 1,
	}, metav1.CreateOptions{})
	r.must(err)
	large := r.create(1, r.pod("cpu=6"))[0]
	r.start(eager)
	r.awaitRunning(large)
	time.Sleep(quiet)
	r.awaitRefusal(providedFor)
	if moves := r.metric("moves_started_total", `method="make_room"`); moves != 2 {
		r.t.Errorf("%v moves made room, and two are enough", moves)
	}
}
