package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/pool"
)

// Savings is what a plan for a target adds to its moves. Its hot5 is of the nodes in use.
type Savings struct {
	Target float64 `json:"target"`
	// Emptied has the nodes that hold only their own pods after the moves, and AlreadyEmpty those of them that do today.
	Emptied      []string `json:"emptied"`
	AlreadyEmpty []string `json:"alreadyEmpty"`
	// Share is the part of the fleet's CPU that Emptied have.
	Share  float64       `json:"emptiedShare"`
	ByPool []PoolSavings `json:"emptiedByPool"`
	ByType []TypeSavings `json:"emptiedByType"`
	// SavedPerHour is the price of the nodes that the moves empty, less that of the empty
	// ones that they take. It is nil if no node has a price, as are the next two.
	SavedPerHour        *float64 `json:"savedPerHour,omitempty"`
	AlreadyEmptyPerHour *float64 `json:"alreadyEmptyPerHour,omitempty"`
	FleetPerHour        *float64 `json:"fleetPerHour,omitempty"`
	Currency            string   `json:"currency,omitempty"`

	Kept    []moves.Kept `json:"kept"`
	Unlocks []Unlock     `json:"unlocks"`
	// Wanted is empty unless the target takes more nodes.
	Wanted []Wanted `json:"wanted"`
	// Unsurvivable has the nodes or zones whose pods would find no room, even if every node were kept.
	Unsurvivable []string `json:"unsurvivable,omitempty"`
	// Curve has the plans for other targets too, if they were made.
	Curve []Outcome `json:"-"`
}

// PoolSavings is the nodes that one pool can do without.
type PoolSavings struct {
	Name    string   `json:"name"`
	Nodes   int      `json:"nodes"`
	Emptied []string `json:"emptied"`
	// Share is their part of the whole fleet's CPU.
	Share float64 `json:"emptiedShare"`
}

// TypeSavings is the nodes of one pool, instance type and zone that can go.
type TypeSavings struct {
	Pool         string   `json:"pool"`
	InstanceType string   `json:"instanceType"`
	Zone         string   `json:"zone,omitempty"`
	Emptied      []string `json:"emptied"`
	PerHour      *float64 `json:"perHour,omitempty"`
}

// Unlock is a change that would free more nodes.
type Unlock struct {
	// Change says what to do. It is either a Setting, or something about a Workload.
	Change   string `json:"change"`
	Setting  string `json:"setting,omitempty"`
	Workload string `json:"workload,omitempty"`
	// Nodes counts the further nodes, which Emptied names.
	Nodes        int      `json:"nodes"`
	Emptied      []string `json:"emptied"`
	SavedPerHour *float64 `json:"savedPerHour,omitempty"`
}

// Wanted is some nodes to add, which are like one of today's.
type Wanted struct {
	Pool  string `json:"pool"`
	Shape string `json:"shape"`
	Zone  string `json:"zone,omitempty"`
	Like  string `json:"like"`
	Nodes int    `json:"nodes"`
}

func (w Wanted) String() string {
	return fmt.Sprintf("%s in pool %q, like %s (%s)", count(w.Nodes, "node"), w.Pool, w.Like, strings.TrimSuffix(w.Shape+", zone "+w.Zone, ", zone "))
}

// Outcome is where the plan for one target ends.
type Outcome struct {
	Target, Hot5 float64
	Kept, Moves  int
	SavedPerHour *float64
}

func newSavings(in *PlanInput, made *moves.Plan) *Savings {
	state := in.State
	fleet, emptied := max(cpuOf(state.Nodes), 1), sets.New(made.Emptied...)
	already, byMoves := made.Emptied[:made.AlreadyEmpty], made.Emptied[made.AlreadyEmpty:]
	s := &Savings{
		Target: in.Target, Emptied: namesOf(made.Emptied), AlreadyEmpty: namesOf(already), Share: cpuOf(made.Emptied) / fleet,
		ByType: []TypeSavings{}, Kept: append([]moves.Kept{}, made.Kept...), Unlocks: []Unlock{}, Wanted: []Wanted{},
		Unsurvivable: made.Unsurvivable, Currency: in.Currency,
	}
	price := func(nodes []*v1.Node) *float64 { return in.Prices.Total(nodes, state.Nodes) }
	s.FleetPerHour = price(state.Nodes)
	if s.SavedPerHour, s.AlreadyEmptyPerHour = price(byMoves), price(already); s.SavedPerHour != nil {
		*s.SavedPerHour -= *price(made.Opened)
	}
	for _, part := range pool.OfRunning(state) {
		own := slices.DeleteFunc(slices.Clone(part.Nodes), func(node *v1.Node) bool { return !emptied.Has(node) })
		s.ByPool = append(s.ByPool, PoolSavings{part.Name, len(part.Nodes), namesOf(own), cpuOf(own) / fleet})
		alike := map[[2]string][]*v1.Node{}
		for _, node := range own {
			key := [2]string{pool.Shape(node), node.Labels[v1.LabelTopologyZone]}
			alike[key] = append(alike[key], node)
		}
		for _, key := range slices.SortedFunc(maps.Keys(alike), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
			s.ByType = append(s.ByType, TypeSavings{part.Name, key[0], key[1], namesOf(alike[key]), price(alike[key])})
		}
	}
	s.addUnlocks(made.Unlocks, price)
	for _, a := range in.Wanted {
		s.Wanted = append(s.Wanted, Wanted{a.Pool.Name, pool.Shape(a.Like), a.Like.Labels[v1.LabelTopologyZone], a.Like.Name, a.Nodes})
	}
	return s
}

func (s *Savings) addUnlocks(unlocks []moves.Unlock, price func([]*v1.Node) *float64) {
	for _, u := range unlocks {
		change := "set " + u.Setting
		if strings.Contains(u.Setting, "moveLocalData") {
			change += ", if the pods can lose their local data"
		}
		if u.Workload != "" {
			change = fmt.Sprintf("let %s move: %s", u.Workload, u.Why)
		}
		s.Unlocks = append(s.Unlocks, Unlock{change, u.Setting, u.Workload, len(u.Nodes), namesOf(u.Nodes), price(u.Nodes)})
	}
	slices.SortStableFunc(s.Unlocks, func(a, b Unlock) int {
		if a.SavedPerHour != nil && *a.SavedPerHour != *b.SavedPerHour {
			return cmp.Compare(*b.SavedPerHour, *a.SavedPerHour)
		}
		return b.Nodes - a.Nodes
	})
}

// Freed counts the nodes that the moves empty.
func (s *Savings) Freed() int { return len(s.Emptied) - len(s.AlreadyEmpty) }

// Monthly writes a price for an hour as one for a month, or nothing for nil.
func (s *Savings) Monthly(perHour *float64) string {
	if perHour == nil {
		return ""
	}
	return monthly(*perHour, s.Currency)
}

func cpuOf(nodes []*v1.Node) (milli float64) {
	for _, node := range nodes {
		milli += float64(node.Status.Allocatable.Cpu().MilliValue())
	}
	return milli
}

func namesOf(nodes []*v1.Node) []string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = node.Name
	}
	return names
}

// Outcome sums up a plan for a target.
func (p *Plan) Outcome() Outcome {
	return Outcome{Target: p.Target, Hot5: p.After.Hot5, Kept: p.Nodes - len(p.Emptied), Moves: len(p.Moves), SavedPerHour: p.SavedPerHour}
}
