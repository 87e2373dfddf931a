package moves

import (
	"cmp"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

// model is a cluster.Model of nodes that the Planner owns, so that it can move their pods.
type model struct {
	*cluster.Model
	nodes  []*node
	infos  []fwk.NodeInfo // the same, as plugins read them
	byName map[string]*node
	// withAffinity has the nodes that have had a pod with pod affinity in this epoch.
	withAffinity []*node
	pods         map[types.UID]*pod
	pending      map[types.UID]*pod
	workloads    map[workload.Key]*replicas
	// log has the changes that planning has made since the cluster was last given.
	log []change

	// epoch grows whenever what was worked out about pods and nodes may have changed.
	epoch                int
	isStale, keptIsStale bool
}

type node struct {
	*framework.NodeInfo
	index       int
	name        string
	zone        string
	pods        []*pod
	imagined    bool // it is not in the cluster
	hasAffinity bool // it is in withAffinity
	closed      bool // no pod may move to it
	// By the policy's resources, each times its weight:
	heat    []float64 // the utilisation
	perUnit []float64 // what one unit adds to it; 0 if the node lacks the resource
}

type pod struct {
	object   *v1.Pod            // as it was given
	info     *framework.PodInfo // of the object, or once it has moved of its replacement
	node     *node              // nil while it is pending or lifted
	workload *replicas
	moved    bool
	counted  bool // headroom has heard of it

	// These hold for one epoch, and are worked out when first needed.
	epoch     int
	verdict   *pods.Verdict
	own, next *size
}

// replicas is the pods of one workload.
type replicas struct {
	key   workload.Key
	pods  map[*pod]struct{}
	epoch int
	count pods.Replicas
}

// Progress tells of the moves that are under way. The pods that come with it are as they will be afterwards.
type Progress struct {
	// Busy workloads have a move in progress, or have just had one.
	Busy sets.Set[workload.Key]
	// Leaving names the nodes whose room is not free yet.
	Leaving sets.Set[string]
	// MustStay, if set, holds further pods, as after a move like theirs has failed.
	MustStay func(*v1.Pod) bool
}

func (p *Planner) newModel() (err error) {
	p.model = model{pods: map[types.UID]*pod{}, pending: map[types.UID]*pod{}, workloads: map[workload.Key]*replicas{}}
	if p.Model, err = cluster.NewModel(p.profile); err != nil {
		return err
	}
	// A move respects a preference whatever weight the profile gives it.
	p.ReadPreferences(cluster.EveryPreference)
	p.OnRead, p.IsKept, p.IsNew = p.readHeat, p.isKept, p.isNew
	return nil
}

// isNew keeps headroom from taking a move for an arrival.
func (p *Planner) isNew(object *v1.Pod) bool {
	pod := p.pods[object.UID]
	isNew := !pod.counted && !p.progress.Busy.Has(pod.workload.key)
	pod.counted = true
	return isNew
}

// SetCluster replaces the nodes and the pods, pending ones included, and so takes back the
// moves planned so far. It is quick for the objects that it was given before.
func (p *Planner) SetCluster(nodes []*v1.Node, objects []*v1.Pod, progress Progress) {
	p.rollBack(0)
	p.progress = progress
	p.setNodes(nodes)
	present := make(sets.Set[types.UID], len(objects))
	for _, object := range objects {
		present.Insert(object.UID)
		if pod := p.pods[object.UID]; pod == nil || pod.object != object || pod.node != p.byName[object.Spec.NodeName] {
			p.Add(object)
		}
	}
	for uid, pod := range p.pods {
		if !present.Has(uid) {
			p.Remove(pod.object)
		}
	}
}

func (p *Planner) setNodes(objects []*v1.Node) {
	objects = slices.SortedFunc(slices.Values(objects), func(a, b *v1.Node) int { return cmp.Compare(a.Name, b.Name) })
	nodes, infos, byName := make([]*node, len(objects)), make([]fwk.NodeInfo, len(objects)), make(map[string]*node, len(objects))
	for i, object := range objects {
		n := p.byName[object.Name]
		if n == nil {
			n = &node{NodeInfo: framework.NewNodeInfo(), name: object.Name, heat: make([]float64, len(p.resources)), perUnit: make([]float64, len(p.resources))}
		}
		if n.Node() != object {
			n.SetNode(object)
		}
		n.index, n.zone = i, object.Labels[v1.LabelTopologyZone]
		nodes[i], infos[i], byName[n.name] = n, n.NodeInfo, n
	}
	p.nodes, p.infos, p.byName = nodes, infos, byName
	p.isStale = true
}

// Imagine adds nodes that the cluster does not have, with their own pods. The moves planned so far stand.
func (p *Planner) Imagine(nodes []*v1.Node, objects []*v1.Pod) {
	p.log = nil
	all := slices.Clone(nodes)
	for _, n := range p.nodes {
		all = append(all, n.Node())
	}
	p.setNodes(all)
	for _, object := range nodes {
		p.byName[object.Name].imagined = true
	}
	for _, object := range objects {
		p.Add(object)
	}
}

// Add puts a pod on the node that its spec names, in place of any with its UID. Like
// Remove, it takes back the moves planned so far.
func (p *Planner) Add(object *v1.Pod) {
	known := p.pods[object.UID]
	p.Remove(object)
	key := workload.Of(object)
	if p.workloads[key] == nil {
		p.workloads[key] = &replicas{key: key, pods: map[*pod]struct{}{}}
	}
	added := &pod{object: object, workload: p.workloads[key], counted: known != nil && known.counted}
	added.info, _ = framework.NewPodInfo(object) // Without the affinity terms that do not parse, as in the scheduler's cache.
	added.workload.pods[added] = struct{}{}
	p.pods[object.UID] = added
	if n := p.byName[object.Spec.NodeName]; n != nil {
		n.add(added)
	} else if object.Spec.NodeName == "" {
		p.pending[object.UID] = added
	}
}

// Remove takes out the pod with this one's UID, if there is any.
func (p *Planner) Remove(object *v1.Pod) {
	p.isStale = true
	p.rollBack(0)
	gone := p.pods[object.UID]
	if gone == nil {
		return
	}
	if gone.node != nil {
		gone.node.remove(gone)
	}
	delete(p.pods, object.UID)
	delete(p.pending, object.UID)
	delete(gone.workload.pods, gone)
	if len(gone.workload.pods) == 0 {
		delete(p.workloads, gone.workload.key)
	}
}

func (n *node) add(pod *pod) {
	pod.node = n
	n.pods = append(n.pods, pod)
	n.AddPodInfo(pod.info)
}

func (n *node) remove(gone *pod) {
	gone.node = nil
	n.pods = slices.DeleteFunc(n.pods, func(other *pod) bool { return other == gone })
	_ = n.RemovePod(klog.Background(), gone.info.Pod) // It fails only for a pod that is not there.
}

// catchUp brings the model up to date. The estimates of use then hold until the cluster is next given.
func (p *Planner) catchUp(now time.Time) {
	if p.isStale || !now.Equal(p.now) {
		p.isStale, p.keptIsStale = false, true
		p.epoch++
		p.now, p.judge = now, p.profile.Rules.At(now)
		clear(p.exhausted)
		p.Sync(p.infos)
		p.withAffinity = nil
		for _, n := range p.nodes {
			n.hasAffinity = false
			p.noteAffinity(n)
			n.closed = p.isClosed(n)
		}
		p.findWaiting()
	}
	if p.keptIsStale && p.Spares != nil {
		for i := range p.nodes {
			p.Spares.SetKept(i, p.isKept(i))
		}
	}
	if p.keptIsStale {
		clear(p.choices)
		p.unspread = nil
	}
	p.keptIsStale = false
}

func (p *Planner) isClosed(n *node) bool {
	object := n.Node()
	return p.progress.Leaving.Has(n.name) || object.DeletionTimestamp != nil || object.Annotations[pods.DoNotMove] == "true" ||
		p.isUnmeasured(n) && !n.imagined
}

func (p *Planner) noteAffinity(n *node) {
	if !n.hasAffinity && len(n.PodsWithAffinity) > 0 {
		n.hasAffinity = true
		p.withAffinity = append(p.withAffinity, n)
	}
}

// isUnmeasured reports whether a node's heat is a guess, which is no ground for a move.
func (p *Planner) isUnmeasured(n *node) bool { return p.Use() != nil && !p.Use().Settled(n.name) }

// change is a pod's going to another node in the model. From is nil for a pod that was pending.
type change struct {
	pod           *pod
	from, to      *node
	before, after *framework.PodInfo
	hadMoved      bool
}

func (p *Planner) apply(c change) {
	p.log = append(p.log, c)
	p.relocate(c.pod, c.to, c.after, true)
}

// rollBack takes back all changes after the first few.
func (p *Planner) rollBack(keep int) {
	for _, c := range slices.Backward(p.log[keep:]) {
		p.relocate(c.pod, c.from, c.before, c.hadMoved)
	}
	p.log = p.log[:keep]
}

// relocate takes a pod off its node, if it has one, and puts it on another, if that is not nil.
func (p *Planner) relocate(pod *pod, to *node, info *framework.PodInfo, moved bool) {
	if from := pod.node; from != nil {
		from.remove(pod)
		p.update(from)
	}
	pod.info, pod.moved = info, moved
	if to != nil {
		to.add(pod)
		p.noteAffinity(to)
		p.update(to)
	}
}

func (p *Planner) update(n *node) {
	if !p.isStale { // Otherwise catchUp reads it.
		p.Update(n.index, n.NodeInfo)
	}
}

// refresh drops what was worked out about a pod in an earlier epoch.
func (p *Planner) refresh(pod *pod) {
	if pod.epoch != p.epoch {
		pod.epoch, pod.verdict, pod.own, pod.next = p.epoch, nil, nil, nil
	}
}

// verdictOn says whether a pod on a node may move.
func (p *Planner) verdictOn(pod *pod) pods.Verdict {
	if pod.moved {
		return pods.Verdict{Reason: pods.Moved}
	}
	if p.refresh(pod); pod.verdict == nil {
		pod.verdict = new(p.judge.Check(pod.object, pod.node.NodeInfo, p.count(pod.workload)))
		if pod.verdict.MayMove() && p.progress.MustStay != nil && p.progress.MustStay(pod.object) {
			pod.verdict.Reason = pods.MoveFailed
		}
	}
	return *pod.verdict
}

func (p *Planner) mayMove(pod *pod) bool {
	return cluster.UsesNode(pod.object) && p.verdictOn(pod).MayMove()
}

func (p *Planner) count(w *replicas) *pods.Replicas {
	if p.progress.Busy.Has(w.key) {
		return nil
	}
	if w.epoch != p.epoch {
		objects := make([]*v1.Pod, 0, len(w.pods))
		for pod := range w.pods {
			objects = append(objects, pod.object)
		}
		w.epoch, w.count = p.epoch, p.judge.Count(objects)
	}
	return &w.count
}

func (pod *pod) name() string { return pod.object.Namespace + "/" + pod.object.Name }
