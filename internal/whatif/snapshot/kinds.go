package snapshot

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes/scheme"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// DumpCommand prints all that any command reads of a cluster.
const DumpCommand = "kubectl get no,po,ns,svc,deploy,rs,sts,cj,rc,pdb,pv,pvc,sc,csinodes,csidrivers,volumeattachments -A -o json"

// kind is a kind of object that bears on where pods go.
type kind struct {
	empty         runtime.Object
	resource      schema.GroupVersionResource
	clusterScoped bool
	// limit is the most objects that are accepted of a kind that is needed.
	limit int64
	// without says what is lost without a kind that is not needed.
	without string
	// forVolumes is set if the kind matters only to pods with volumes.
	forVolumes bool
}

const (
	withoutSpreading = "default spreading and namespace selectors may differ"
	withoutRules     = "moves may ignore disruption budgets and rollouts"
	withoutVolumes   = "pods may stray from their volumes"
	withoutLimits    = "nodes may get more volumes than they can attach"
)

var (
	core    = v1.SchemeGroupVersion.WithResource
	apps    = appsv1.SchemeGroupVersion.WithResource
	policy  = policyv1.SchemeGroupVersion.WithResource
	storage = storagev1.SchemeGroupVersion.WithResource
)

// kinds are in the order in which a live cluster is read.
var kinds = []kind{
	{empty: &v1.Node{}, resource: core("nodes"), clusterScoped: true, limit: scenario.MaxNodes},
	{empty: &v1.Pod{}, resource: core("pods"), limit: scenario.MaxPods},
	{empty: &v1.Service{}, resource: core("services"), without: withoutSpreading},
	{empty: &v1.Namespace{}, resource: core("namespaces"), clusterScoped: true, without: withoutSpreading},
	{empty: &v1.ReplicationController{}, resource: core("replicationcontrollers"), without: withoutSpreading},
	{empty: &appsv1.ReplicaSet{}, resource: apps("replicasets"), without: withoutSpreading},
	{empty: &appsv1.StatefulSet{}, resource: apps("statefulsets"), without: withoutSpreading},
	{empty: &appsv1.Deployment{}, resource: apps("deployments"), without: withoutRules},
	{empty: &batchv1.CronJob{}, resource: batchv1.SchemeGroupVersion.WithResource("cronjobs"), without: "no room is kept for their pods"},
	{empty: &policyv1.PodDisruptionBudget{}, resource: policy("poddisruptionbudgets"), without: withoutRules},
	{empty: &v1.PersistentVolume{}, resource: core("persistentvolumes"), clusterScoped: true, without: withoutVolumes, forVolumes: true},
	{empty: &v1.PersistentVolumeClaim{}, resource: core("persistentvolumeclaims"), without: withoutVolumes, forVolumes: true},
	{empty: &storagev1.StorageClass{}, resource: storage("storageclasses"), clusterScoped: true, without: withoutLimits, forVolumes: true},
	{empty: &storagev1.CSINode{}, resource: storage("csinodes"), clusterScoped: true, without: withoutLimits, forVolumes: true},
	{empty: &storagev1.CSIDriver{}, resource: storage("csidrivers"), clusterScoped: true, without: withoutLimits, forVolumes: true},
	{empty: &storagev1.VolumeAttachment{}, resource: storage("volumeattachments"), clusterScoped: true, without: withoutLimits, forVolumes: true},
}

func (k *kind) name() string { return kindName(k.empty) }

// needed reports whether no answer is right without every object of the kind.
func (k *kind) needed() bool { return k.limit > 0 }

func kindName(obj runtime.Object) string { return reflect.TypeOf(obj).Elem().Name() }

// findKind returns the kind of a name in any letter case, or nil. A file that was
// written by hand may leave the group out.
func findKind(group, name string) *kind {
	i := slices.IndexFunc(kinds, func(k kind) bool {
		return strings.EqualFold(k.name(), name) && (group == "" || group == k.resource.Group)
	})
	if i < 0 {
		return nil
	}
	return &kinds[i]
}

// isMisspelt reports whether a kind claims to be one of Kubernetes' own, and is not.
func isMisspelt(group, name string) bool {
	for known := range scheme.Scheme.AllKnownTypes() {
		if strings.EqualFold(known.Kind, name) {
			return false
		}
	}
	return scheme.Scheme.IsGroupRegistered(group)
}

// Fill puts a snapshot's Related objects where the listers of a factory find them.
// The factory must never be started, as that would empty its stores.
func Fill(factory informers.SharedInformerFactory, related []runtime.Object) error {
	for _, obj := range related {
		k := findKind("", kindName(obj))
		if k == nil {
			return fmt.Errorf("the scheduler has no use for a %T", obj)
		}
		informer, err := factory.ForResource(k.resource)
		if err != nil {
			return err
		}
		if err := informer.Informer().GetStore().Add(obj); err != nil {
			return err
		}
	}
	return nil
}

// Has reports whether the input told of a kind, such as "PodDisruptionBudget": a
// file held an object of it, or a live cluster listed it, be the list empty.
// Objects that InferRelated adds do not count.
func (s *Snapshot) Has(kind string) bool { return s.kinds[strings.ToLower(kind)] }

func (s *Snapshot) met(kind string) {
	if s.kinds == nil {
		s.kinds = map[string]bool{}
	}
	s.kinds[strings.ToLower(kind)] = true
}
