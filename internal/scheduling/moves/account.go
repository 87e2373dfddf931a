package moves

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
)

const gainsLittle = "a move would gain too little for a restart"

// Mobility says whether a running pod may move.
type Mobility struct {
	pods.Verdict
	// Surge says that its replacement would start first.
	Surge bool
}

// MobilityOf judges one pod, and plans nothing. It returns nil for a pod that is on no node.
func (p *Planner) MobilityOf(uid types.UID, now time.Time) *Mobility {
	p.prepareReport(now)
	pod := p.pods[uid]
	if pod == nil || pod.node == nil {
		return nil
	}
	return &Mobility{p.verdictOn(pod), p.judge.Surges(pod.object)}
}

// Account is how one node stands, and what a whole plan makes of it.
type Account struct {
	// Hot says that moves should cool the node. Under a target, that it is above it.
	Hot, StaysHot bool
	// Loads has the hottest resource first.
	Loads []Load
	// Pods are those of today, with the most of that resource first.
	Pods []PodAccount
	// Arrivals counts the pods that the plan brings.
	Arrivals int
	// Under a target, the node either CanGo, or WhyKept says why not.
	CanGo   bool
	WhyKept string
}

// Load is a node's utilisation of a resource today and after the plan, beside that of the whole cluster.
type Load struct {
	Resource string  `json:"resource"`
	Before   float64 `json:"before"`
	After    float64 `json:"after"`
	Cluster  float64 `json:"cluster"`

	index int // among the policy's resources
}

// PodAccount is what a plan makes of one pod.
type PodAccount struct {
	Pod string `json:"pod"`
	// Share is its part of the node's hottest resource.
	Share   float64     `json:"share"`
	MayMove bool        `json:"mayMove"`
	Reason  pods.Reason `json:"reason,omitempty"`
	// To is the node that it moves to. If it stays, Why says why, unless nothing calls for a move.
	To  string `json:"to,omitempty"`
	Why string `json:"why,omitempty"`
}

// AccountFor runs the Planner to its end, and tells of one node.
func (p *Planner) AccountFor(ctx context.Context, name string, now time.Time) (*Account, error) {
	p.prepareReport(now)
	n := p.byName[name]
	if n == nil {
		return nil, fmt.Errorf("there is no node %q", name)
	}
	everyNode := slices.Repeat([]bool{true}, len(p.nodes))
	a := &Account{Hot: p.needsCooling(n, p.newScope(everyNode)), Loads: p.loadsOf(n), Pods: []PodAccount{}}
	today := slices.Clone(n.pods)
	for _, pod := range today {
		verdict := p.verdictOn(pod)
		account := PodAccount{Pod: pod.name(), MayMove: verdict.MayMove(), Reason: verdict.Reason, Why: verdict.String()}
		if len(a.Loads) > 0 {
			hottest := a.Loads[0].index
			account.Share = p.sizeOf(pod).load[hottest] * n.perUnit[hottest] / p.resources[hottest].Weight
		}
		a.Pods = append(a.Pods, account)
	}

	if _, err := p.Run(ctx, now); err != nil {
		return nil, err
	}
	p.prepareReport(now)
	whole := p.newScope(everyNode)
	a.StaysHot = p.needsCooling(n, whole)
	for i := range a.Loads {
		a.Loads[i].After, _ = p.utilization(n, a.Loads[i].index)
	}
	for i, pod := range today {
		if pod.node != n {
			a.Pods[i].To = pod.node.name
		} else if a.StaysHot && a.Pods[i].MayMove {
			a.Pods[i].Why = p.whyStaysOnHotNode(ctx, pod, whole)
		}
	}
	slices.SortFunc(a.Pods, func(a, b PodAccount) int { return cmp.Or(cmp.Compare(b.Share, a.Share), cmp.Compare(a.Pod, b.Pod)) })
	for _, pod := range n.pods {
		if pod.moved && cluster.UsesNode(pod.object) {
			a.Arrivals++
		}
	}
	if p.Spares != nil {
		outcome := p.Outcome(now)
		a.CanGo = slices.Contains(outcome.Emptied, n.Node())
		if i := slices.IndexFunc(outcome.Kept, func(k Kept) bool { return k.Node == name }); i >= 0 {
			a.WhyKept = outcome.Kept[i].Why
		}
	}
	return a, p.err
}

func (p *Planner) whyStaysOnHotNode(ctx context.Context, pod *pod, whole *scope) string {
	if p.Spares != nil {
		return p.whyAboveTarget(pod)
	}
	return cmp.Or(p.whyNotCooled(ctx, pod, whole), gainsLittle)
}

// loadsOf leaves out the resources that the node lacks.
func (p *Planner) loadsOf(n *node) []Load {
	loads := []Load{}
	for i, resource := range p.resources {
		if n.perUnit[i] == 0 {
			continue
		}
		var loaded, capacity float64
		for _, other := range p.nodes {
			if perUnit := other.perUnit[i]; perUnit > 0 {
				utilization, _ := p.utilization(other, i)
				loaded += utilization / perUnit
				capacity += 1 / perUnit
			}
		}
		before, _ := p.utilization(n, i)
		loads = append(loads, Load{Resource: resource.Name, Before: before, Cluster: loaded / capacity, index: i})
	}
	heat := func(l Load) float64 {
		if p.Spares != nil {
			return n.heat[l.index] / p.limits[l.index]
		}
		return n.heat[l.index]
	}
	slices.SortStableFunc(loads, func(a, b Load) int { return cmp.Compare(heat(b), heat(a)) })
	return loads
}
