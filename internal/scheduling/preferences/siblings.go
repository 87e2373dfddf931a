package preferences

import (
	"math"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"
)

// leastCover is the share of the nodes that an even spread would use, and that a
// workload must use too. The hottest of the rest may be passed over. Without it, 23 % of
// generated clusters have a Deployment on far fewer nodes than with stock.
const leastCover = 0.8

// coverHeat is how far a replica may take a node above the hot ones, for the sake of that
// cover. It is about what a sibling on a node costs a large workload in the stock scores.
const coverHeat = 0.1

// harmlessShare is the part of a workload that may be on one node, however many replicas that is.
const harmlessShare = 0.05

// defaultSkews is what PodTopologySpread's two default constraints add to every raw score.
const defaultSkews = (3 - 1) + (5 - 1)

// Siblings says where the other replicas of a pod's workload are, and keeps the pod from them.
//
// The stock scheduler gives spreading so much weight that it comes out even,
// whatever the heat. Here heat has a say, within bounds that keep the loss of one
// node about as harmless as it is there.
type Siblings struct {
	onNode   map[int]int
	replicas int // the pod included
	// allowed is how many siblings a node may have and still take the pod, while another has room.
	allowed int
	// overshoot is set while the workload must spread to more nodes.
	overshoot func(node int) float64

	zones    *topology
	inZone   map[int32]int
	zoneHeat float64 // for each sibling in a zone
}

func (r *Reader) siblings(pod *v1.Pod, selector labels.Selector, overshoot func(node int) float64) *Siblings {
	s := &Siblings{replicas: 1, onNode: r.peers(pod, v1.TopologySpreadConstraint{}, selector)}
	if len(s.onNode) == 0 {
		return nil
	}
	s.zones, s.inZone = r.layout.topology(v1.LabelTopologyZone), map[int32]int{}
	fullestZone := 0
	for node, count := range s.onNode {
		s.replicas += count
		if zone := s.zones.domainOf[node]; zone != noDomain {
			s.inZone[zone] += count
			fullestZone = max(fullestZone, s.inZone[zone])
		}
	}

	// An even spread would use every node that it can, up to one for each replica.
	even, canWiden := len(s.onNode), false
	for node := 0; node < len(r.layout.Nodes) && (even < s.replicas || !canWiden); node++ {
		if over := overshoot(node); s.onNode[node] == 0 && !math.IsInf(over, 1) {
			even = min(even+1, s.replicas)
			canWiden = canWiden || over <= coverHeat
		}
	}
	if canWiden && float64(len(s.onNode)) < leastCover*float64(even) {
		s.overshoot = overshoot
	}
	evenShare := (s.replicas + even - 1) / even
	s.allowed = max(evenShare+1, int(harmlessShare*float64(s.replicas))) - 1

	// A pod's own constraints replace default spreading over zones. Otherwise a zone
	// loses the points that the stock plugin would take, and a point is 1 % of heat.
	if len(pod.Spec.TopologySpreadConstraints) == 0 {
		each := math.Log(float64(s.zones.domains + 2))
		s.zoneHeat = r.weights[names.PodTopologySpread] * each / (defaultSkews + each*float64(fullestZone))
		s.levelZones(len(r.layout.Nodes), overshoot)
	}
	return s
}

// levelZones counts from the emptiest zone that has room, so that its nodes have no handicap.
func (s *Siblings) levelZones(nodes int, overshoot func(node int) float64) {
	fewest := math.MaxInt
	for node := 0; node < nodes && fewest > 0; node++ {
		if count := s.inZone[s.zones.domainOf[node]]; count < fewest && !math.IsInf(overshoot(node), 1) {
			fewest = count
		}
	}
	for zone, count := range s.inZone {
		s.inZone[zone] = max(count-fewest, 0)
	}
}

// Handicap is a balance.Search's. A node counts as hotter by the share of the
// workload that is on it already, so a small workload has one replica on a node
// unless that is far hotter.
func (s *Siblings) Handicap(node int) (tier int, heat float64) {
	siblings := s.onNode[node]
	tier = max(siblings-s.allowed, 0)
	if s.overshoot != nil && siblings > 0 {
		tier++
	}
	return tier, float64(siblings)/float64(s.replicas) + s.zoneHeat*float64(s.inZone[s.zones.domainOf[node]])
}

// TooHot reports whether a node would spread the workload, but is not worth its heat. It is
// then no better than one with a sibling: filters and preferences may leave only those two.
func (s *Siblings) TooHot(node int) bool {
	return s.overshoot != nil && s.onNode[node] == 0 && s.overshoot(node) > coverHeat
}
