package cluster

import (
	"cmp"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Survey is the state of a cluster at one moment.
type Survey struct {
	balance.Summary
	Headroom balance.Headroom
	// With a target, Spare names the nodes that are empty or are left to empty, the
	// first to go first. Wanted is about how many more the target takes.
	Spare  []string
	Wanted int
	// SpareCost and FleetCost are the price for an hour of those, and of all nodes. They are nil without prices.
	SpareCost, FleetCost *float64
	// Pools are those of the profile's own pods, if it asks for nodes.
	Pools []spares.Pool
}

// Survey reads the profile's informers. The scheduler's snapshot would not do: it stands
// still while no pod arrives, and on a standby replica. The Balancer must have no
// nodes, and brings the sizes of pod that headroom remembers.
func (p *Profile) Survey(balancer *balance.Balancer) Survey {
	core := p.Informers.Core().V1()
	nodes, _ := core.Nodes().Lister().List(labels.Everything()) // A lister's List never fails.
	pods, _ := core.Pods().Lister().List(labels.Everything())
	infos, byName := make([]fwk.NodeInfo, len(nodes)), make(map[string]*framework.NodeInfo, len(nodes))
	for i, node := range nodes {
		info := framework.NewNodeInfo()
		info.SetNode(node)
		infos[i], byName[node.Name] = info, info
	}
	for _, pod := range pods {
		if info := byName[pod.Spec.NodeName]; info != nil {
			info.AddPodInfo(&framework.PodInfo{Pod: pod}) // Its affinity terms are not needed.
		}
	}
	m := newModel(p, balancer)
	m.IsNew = func(*v1.Pod) bool { return false }
	m.Sync(infos)

	survey := Survey{Summary: balancer.Summary(), Headroom: balancer.Headroom()}
	if m.Spares == nil {
		return survey
	}
	_, reaches := m.reachesOf(pods)
	survey.Spare, survey.Wanted = m.Spares.Count(reaches)
	spare := make([]*v1.Node, len(survey.Spare))
	for i, name := range survey.Spare {
		spare[i] = byName[name].Node()
	}
	survey.SpareCost, survey.FleetCost = m.prices.Total(spare, nodes), m.prices.Total(nodes, nodes)
	if p.Args.Consolidate.RequestNodes != "" {
		own := slices.DeleteFunc(pods, func(pod *v1.Pod) bool { return pod.Spec.SchedulerName != p.Name })
		// The oldest pod stands for its reach, so that a pool is the same in each survey.
		slices.SortFunc(own, func(a, b *v1.Pod) int {
			return cmp.Or(a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.UID, b.UID))
		})
		survey.Pools = m.Spares.Pools(m.reachesOf(own))
	}
	return survey
}

// reachesOf returns the first running pod of each reach, and that reach's members.
func (m *Model) reachesOf(pods []*v1.Pod) (first []*v1.Pod, reaches [][]bool) {
	seen := map[*balance.Reach]bool{}
	for _, pod := range pods {
		if pod.Spec.NodeName == "" || !UsesNode(pod) {
			continue
		}
		if reach := m.Reaches.Of(pod); !seen[reach] {
			seen[reach] = true
			first, reaches = append(first, pod), append(reaches, m.Members(reach))
		}
	}
	return first, reaches
}
