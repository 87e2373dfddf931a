package spares

import (
	"fmt"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/pkg/balance"
)

// poolOf returns how many of some equal nodes are spare, and how many more they ask for,
// when so many of them share a load evenly. A node holds 1000.
func poolOf(t *testing.T, nodes, inUse int, load int64) (spare, missing int) {
	t.Helper()
	args, err := config.Decode(&runtime.Unknown{Raw: []byte("consolidate: {target: 80%, requestNodes: Pods}")})
	if err != nil {
		t.Fatal(err)
	}
	f, objects := NewFleet(args), make([]*v1.Node, nodes)
	for i := range objects {
		objects[i] = &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprint(i)}}
	}
	f.Reset(objects, nil)
	for i := range objects {
		state := Node{Node: balance.Node{Allocatable: balance.Amounts{{Resource: "cpu", Value: 1000}}}, InUse: i < inUse}
		if state.InUse {
			state.Requests = balance.Amounts{{Resource: "cpu", Value: load / int64(inUse)}}
		}
		f.Set(i, state)
	}
	reaches := [][]bool{slices.Repeat([]bool{true}, nodes)}
	names, _ := f.Count(reaches)
	return len(names), f.Pools([]*v1.Pod{{}}, reaches)[0].Missing
}

func TestAPoolNeverAsksForANodeThatItGaveUp(t *testing.T) {
	gaveUp := 0
	for load := int64(1000); load <= 9000; load += 50 {
		spare, missing := poolOf(t, 10, 10, load)
		if asks := missing > 0; asks != (load > 7600) {
			t.Errorf("at a load of %d, ten nodes ask for %d more", load, missing)
		}
		if spare == 0 {
			continue
		}
		gaveUp++
		if _, missing := poolOf(t, 10-spare, 10-spare, load+load/20); missing > 0 {
			t.Errorf("at a load of %d, %d nodes are given up, and a twentieth more asks for %d", load, spare, missing)
		}
	}
	if gaveUp == 0 {
		t.Error("no node was ever spare")
	}
}

func TestAnEmptyNodeIsStillAskedFor(t *testing.T) {
	if _, missing := poolOf(t, 11, 10, 7800); missing != 1 {
		t.Errorf("got %d, so the autoscaler would remove the node that it has just added", missing)
	}
}
