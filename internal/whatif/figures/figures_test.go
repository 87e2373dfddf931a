package figures

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	v1 "k8s.io/api/core/v1"
	st "k8s.io/kubernetes/pkg/scheduler/testing"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

type resources = map[v1.ResourceName]string

func pod(name string, requests resources) *v1.Pod {
	return st.MakePod().Name(name).Req(requests).Obj()
}

func checkFigures(t *testing.T, r *Recorder, want Figures) {
	t.Helper()
	if diff := cmp.Diff(want, r.Figures(), cmpopts.EquateApprox(0, 1e-12)); diff != "" {
		t.Errorf("figures (-want +got):\n%s", diff)
	}
}

func TestFiguresOfAFinalState(t *testing.T) {
	// 5 % of 21 nodes, rounded up, is 2. Only one node has a disk.
	s := &scenario.Scenario{Nodes: []*v1.Node{st.MakeNode().Name("disk").Capacity(resources{"cpu": "10", "ephemeral-storage": "10"}).Obj()}}
	for i := range 20 {
		s.Nodes = append(s.Nodes, st.MakeNode().Name(fmt.Sprint(i)).Capacity(resources{"cpu": "10"}).Obj())
	}
	s.Fixed = []*v1.Pod{st.MakePod().Node("0").Req(resources{"cpu": "9500m"}).Obj()}
	s.Pods = []*v1.Pod{pod("a", resources{"cpu": "9"}), pod("b", resources{"cpu": "1", "ephemeral-storage": "2"}), pod("c", nil)}
	r := NewRecorder(s)
	r.Place(s.Pods[0], "1")
	r.Place(s.Pods[1], "disk")
	r.Drop(s.Pods[2])
	checkFigures(t, r, Figures{
		Hot5: 0.925, Max: 0.95, RMS: math.Sqrt((0.95*0.95 + 0.81 + 0.01) / 21),
		Floor:    0.2, // The disk's, as CPU's is lower.
		Over90:   1,   // Exactly 90 % is not over.
		Unplaced: 1,
	})
	if got := r.Loads(v1.ResourceEphemeralStorage); len(got) != 1 || got[0] != (NodeLoad{"disk", 0.2}) {
		t.Errorf("disk loads are %v", got)
	}
}

func TestFiguresWithDeparturesAreAMeanOfSamples(t *testing.T) {
	for arrivals, want := range map[int]float64{
		// Samples after 300, 400, 500 and 600 arrivals, when one pod has left.
		650: 0.449,
		// Too short for a sample: the state after the last arrival.
		50: 0.049,
	} {
		s := &scenario.Scenario{Nodes: []*v1.Node{st.MakeNode().Name("n").Capacity(resources{"cpu": "1"}).Obj()}}
		var events []scenario.Event
		for i := range arrivals {
			events = append(events, scenario.Event{Pod: pod(fmt.Sprint(i), resources{"cpu": "1m"})})
		}
		s.SetEvents(append(events, scenario.Event{Pod: events[0].Pod, Departure: true}))
		r := NewRecorder(s)
		for i, p := range s.Pods {
			if r.Place(p, "n"); i == 1 {
				r.Depart(p)
			}
		}
		r.Depart(s.Pods[0])
		r.Depart(pod("never-placed", resources{"cpu": "1"}))
		checkFigures(t, r, Figures{Hot5: want, Max: want, RMS: want, Floor: want})
		if last := r.History()[len(r.History())-1]; last.Arrivals != arrivals || last.Hot5 != float64(arrivals-1)/1000 {
			t.Errorf("history ends with %+v", last)
		}
	}
}

func TestWriteTable(t *testing.T) {
	var b strings.Builder
	if err := WriteTable(&b, []Result{{Name: "stock", Figures: Figures{0.9891, 1, 0.6, 0.55, 63.72, 3, 0, nil}}, {Name: "x", Figures: Figures{}}}); err != nil {
		t.Fatal(err)
	}
	const want = `scheduler   hot5    max     rms     floor   over90   unplaced
stock       0.989   1.000   0.600   0.550   63.7     3
x           0.000   0.000   0.000   0.000   0        0
`
	if b.String() != want {
		t.Errorf("got\n%swant\n%s", &b, want)
	}
}
