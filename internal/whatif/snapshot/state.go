package snapshot

import "github.com/gradstable/gradstable/internal/whatif/scenario"

// State returns the cluster as it stands, for a plan of moves: the running pods are
// the scenario's Fixed ones, and the pending ones its Pods. It adds to s.Notes.
func (s *Snapshot) State(name string) *scenario.Scenario {
	state := &scenario.Scenario{Name: name, Nodes: s.Nodes, Real: true}
	nodes := map[string]bool{}
	for _, node := range s.Nodes {
		nodes[node.Name] = true
	}
	for _, pod := range s.Pods {
		switch {
		case pod.Spec.NodeName == "":
			state.Pods = append(state.Pods, pod)
		case nodes[pod.Spec.NodeName]:
			state.Fixed = append(state.Fixed, pod)
		default:
			s.Notes.Add("Pods on nodes that are not in the input are left out", Name(pod))
		}
	}
	return state
}
