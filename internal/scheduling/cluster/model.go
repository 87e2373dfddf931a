// Package cluster is the one model of a cluster: its nodes with their load and use, its
// spare nodes, and where each workload's pods are. From those it orders the nodes for a pod.
//
// The plugin keeps a Model in step with the scheduler's snapshot, the planner one in step
// with nodes on which it tries moves, and the metrics take one of the informers.
package cluster

import (
	"time"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/order"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/preferences"
	"github.com/gradstable/gradstable/internal/scheduling/prices"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

// EveryPreference has the weights at which a Model reads all that a pod may prefer,
// whatever its profile makes of that.
var EveryPreference = map[string]float64{names.TaintToleration: 1, names.NodeAffinity: 1, names.InterPodAffinity: 1, names.PodTopologySpread: 1}

// Model is not safe for concurrent use.
type Model struct {
	mirror.Mirror[fwk.NodeInfo, fwk.Resource, fwk.PodInfo]
	// Nodes are those last given to Sync. All methods name a node by its index here.
	Nodes []fwk.NodeInfo
	// Preferences is nil until ReadPreferences is called.
	Preferences *preferences.Reader
	// Spares is nil without a target.
	Spares *spares.Fleet
	// OnRead, if set, sees each node that is read.
	OnRead func(index int, node balance.Node)
	// IsKept, if set, says which nodes can never be spare, in place of the profile's Rules.
	IsKept func(index int) bool

	profile  *Profile
	prices   *prices.Table
	judge    *pods.Judge
	judged   map[string]*judged // by node
	judgedAt time.Time
	rejudged int // nodes, since then
}

// NewModel returns a Model with no nodes yet.
func NewModel(profile *Profile) (*Model, error) {
	balancer, err := balance.New(usage.Policy(profile.Args))
	return newModel(profile, balancer), err
}

func newModel(profile *Profile, balancer *balance.Balancer) *Model {
	m := &Model{profile: profile}
	m.Balancer, m.Scheduler = balancer, profile.Name
	m.Reaches.Tolerates, m.Reaches.Confined = preferences.Tolerates, profile.confinement()
	m.PodUsage, m.Unchanged, m.Watch = Size, unchanged, m.read
	if profile.Args.Consolidate != nil {
		m.Spares, m.Relayout = spares.NewFleet(profile.Args), m.resetSpares
	}
	return m
}

// ReadPreferences makes the Model follow the profile's PluginConfig, and the preferences
// that have a weight, which is over GradStable's own. Call it before the first Sync.
func (m *Model) ReadPreferences(weights map[string]float64) {
	m.Reaches.Confined = m.profile.confinement()
	m.Preferences = preferences.NewReader(m.profile.PluginConfig, weights, m.profile.Informers)
	m.Count = m.Preferences.Count
}

// Size returns a pod's size as the framework will account for it, which for
// a pod that has not started is also what the fit check uses.
func Size(info fwk.PodInfo) balance.Usage {
	size := info.CalculateResource()
	return mirror.Usage(size.Resource, 1, size.Non0CPU, size.Non0Mem)
}

// unchanged reads generations without a call through the interface. Nearly every
// read misses the CPU's cache, and in so tight a loop the misses overlap.
func unchanged(nodes []fwk.NodeInfo, generations []int64) int {
	for i, node := range nodes {
		if info, ok := node.(*framework.NodeInfo); !ok || info.Generation != generations[i] {
			return i
		}
	}
	return len(nodes)
}

// Sync catches up with some nodes, and with the latest use and prices.
func (m *Model) Sync(nodes []fwk.NodeInfo) {
	m.Nodes = nodes
	m.SetUse(m.profile.Use.Latest())
	if m.Spares == nil {
		m.Mirror.Sync(nodes)
		return
	}
	m.renewJudge()
	m.Mirror.Sync(nodes)
	m.rejudge()
	if latest := m.profile.Prices.Load(); latest != m.prices {
		m.prices = latest
		m.Spares.SetPrices(latest)
	}
}

func (m *Model) read(index int, info fwk.NodeInfo, node balance.Node) {
	if m.OnRead != nil {
		m.OnRead(index, node)
	}
	if m.Spares != nil {
		m.Spares.Set(index, m.describe(index, info, node))
	}
}

// Ranking is the Order of the nodes for one pod, with what the pod prefers. It holds
// until the Model changes, or ranks again.
type Ranking struct {
	order.Order
	Preferences preferences.Preferences
}

// Rank orders the nodes for a pod, which Arrive or Convert has converted. Under a
// target it uses a Choice of spares for the pod's reach, or makes one if that is nil.
func (m *Model) Rank(pod *v1.Pod, converted balance.Pod, choice *spares.Choice) (*Ranking, error) {
	costs, err := m.Balancer.Rank(converted)
	if err != nil {
		return nil, err
	}
	r := m.withPreferences(pod, costs, nil)
	if m.Spares != nil {
		stays := false // A pod that is given a Choice is being moved.
		if choice == nil {
			choice = m.Spares.Choose(m.Members(converted.Reach))
			stays = !m.judge.KeepsNode(pod, nil).MayMove()
		}
		r.Target = choice.For(converted, stays)
	}
	return r, nil
}

// withPreferences adds to a pod's costs what it prefers. Booked has a node for each of its replicas that is yet to come.
func (m *Model) withPreferences(pod *v1.Pod, costs *balance.Ranking, booked []int) *Ranking {
	r := &Ranking{Order: order.Order{Ranking: costs}}
	if m.Preferences != nil {
		cluster := preferences.Cluster{Nodes: m.Nodes, Index: m.Index(), Layout: m.Layout(), Booked: booked}
		r.Preferences = m.Preferences.Read(pod, cluster, costs.Overshoot)
	}
	if siblings := r.Preferences.Siblings; siblings != nil {
		r.Replicas = siblings
	}
	return r
}

// UseExcess is a resource in which a pod would take a node beyond usage.maxUtilization.
type UseExcess struct {
	Resource v1.ResourceName
	Limit    float64
	// Hopeless says that the pod would do so even alone.
	Hopeless bool
}

// LimitsUse reports whether usage.maxUtilization is in force.
func (m *Model) LimitsUse() bool {
	return m.Use() != nil && m.Use().Settings().Ceiling != usage.Amount{}
}

// ExceedsUse returns nil unless a pod would take a node beyond usage.maxUtilization. A node that
// is not measured passes: a broken source must not leave pods pending. Info may be a copy with other pods.
func (m *Model) ExceedsUse(index int, info fwk.NodeInfo, pod *v1.Pod, size balance.Usage) *UseExcess {
	if !m.LimitsUse() || !m.Use().Measured(info.Node().Name) {
		return nil
	}
	has := usage.Amount{float64(info.GetAllocatable().GetMilliCPU()), float64(info.GetAllocatable().GetMemory())}
	before, own := m.UseOf(index, info).Expected, m.Use().OfPod(pod, size).Expected
	for i, limit := range m.Use().Settings().Ceiling {
		// A node may end exactly at the limit, whatever the rounding.
		if allowed := limit * has[i] * (1 + 1e-9); allowed > 0 && own[i] > 0 && before[i]+own[i] > allowed {
			return &UseExcess{usage.Resources[i], limit, own[i] > allowed}
		}
	}
	return nil
}
