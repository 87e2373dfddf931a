package rebalance

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes/fake"
	"k8s.io/client-go/kubernetes/scheme"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"
	restfake "k8s.io/client-go/rest/fake"
	"k8s.io/client-go/tools/events"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/scheduler"
	"k8s.io/kubernetes/pkg/scheduler/apis/config/latest"
	st "k8s.io/kubernetes/pkg/scheduler/testing"
	clocktesting "k8s.io/utils/clock/testing"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/cluster"
)

// world is a leader on a clock that the test sets. The test plays the controllers and the
// kubelets, and fills the informers by hand, so that nothing happens between its lines.
type world struct {
	*Rebalancer
	t         *testing.T
	ctx       context.Context
	args      string
	time      *clocktesting.FakePassiveClock
	api       *fake.Clientset
	informers informers.SharedInformerFactory
	sched     *scheduler.Scheduler
	others    []runtime.Object
	made      int // pods

	evictionStatus int
	evictions      []string // asked for
}

const namespace = "shop"

// newWorld has the nodes hot and cold, of ten cores each.
func newWorld(t *testing.T, rebalance string) *world {
	w := &world{
		t: t, ctx: klog.NewContext(t.Context(), logr.Discard()), args: "rebalance: {mode: Evict, minPodAge: 0s, " + rebalance + "}",
		time: clocktesting.NewFakePassiveClock(time.Date(2026, time.June, 1, 12, 0, 0, 0, time.UTC)),
		api:  fake.NewClientset(), evictionStatus: http.StatusCreated,
	}
	for _, name := range []string{"hot", "cold"} {
		w.others = append(w.others, st.MakeNode().Name(name).Capacity(map[v1.ResourceName]string{"cpu": "10", "memory": "64Gi", "pods": "110"}).Obj())
	}
	w.failOver()
	return w
}

// evictingClient answers the Eviction API, which the fake clientset has no REST client for.
type evictingClient struct {
	*fake.Clientset
	w *world
}

type evictingCore struct {
	corev1client.CoreV1Interface
	w *world
}

func (c evictingClient) CoreV1() corev1client.CoreV1Interface {
	return evictingCore{c.Clientset.CoreV1(), c.w}
}

func (c evictingCore) RESTClient() rest.Interface {
	return &restfake.RESTClient{
		GroupVersion: v1.SchemeGroupVersion, NegotiatedSerializer: scheme.Codecs.WithoutConversion(),
		Client: restfake.CreateHTTPClient(func(request *http.Request) (*http.Response, error) {
			name := path.Base(path.Dir(request.URL.Path))
			c.w.evictions = append(c.w.evictions, name)
			if c.w.evictionStatus == http.StatusCreated {
				c.w.delete(name)
			}
			return &http.Response{StatusCode: c.w.evictionStatus, Body: io.NopCloser(strings.NewReader(""))}, nil
		}),
	}
}

// failOver starts a new leader, which knows only what the API server has.
func (w *world) failOver() {
	args, err := config.Decode(&runtime.Unknown{Raw: []byte(w.args)})
	w.must(err)
	w.informers = informers.NewSharedInformerFactory(w.api, 0)
	w.sched, err = scheduler.New(w.ctx, evictingClient{w.api, w}, w.informers, nil, func(string) events.EventRecorderLogger { return &events.FakeRecorder{} })
	w.must(err)
	profile := cluster.NewProfile(v1.DefaultSchedulerName, args, w.informers)
	defaults, err := latest.Default()
	w.must(err)
	profile.PluginConfig = defaults.Profiles[0].PluginConfig
	profile.Clock, profile.Rules.Deployments = w.time, w.informers.Apps().V1().Deployments().Lister()
	w.Rebalancer, err = New(w.ctx, Options{
		Profile: profile, Framework: w.sched.Profiles[v1.DefaultSchedulerName], Cache: w.sched.Cache,
		Wake: func(*v1.Pod) {}, LeaseNamespace: "system", LeaseName: "leader",
	})
	w.must(err)
	w.set(slices.Clone(w.others)...)
	w.watch()
	w.TakeOver(w.ctx)
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

// set adds or replaces objects other than pods.
func (w *world) set(objects ...runtime.Object) {
	for _, object := range objects {
		w.others = append(w.others, object)
		switch object := object.(type) {
		case *v1.Node:
			w.sched.Cache.AddNode(logr.Discard(), object)
			w.must(w.informers.Core().V1().Nodes().Informer().GetStore().Add(object))
		case *v1.Namespace:
			w.must(w.informers.Core().V1().Namespaces().Informer().GetStore().Add(object))
		case *appsv1.ReplicaSet:
			w.must(w.informers.Apps().V1().ReplicaSets().Informer().GetStore().Add(object))
		case *appsv1.Deployment:
			w.must(w.informers.Apps().V1().Deployments().Informer().GetStore().Add(object))
		}
	}
}

// watch shows the leader the pods that the API server has.
func (w *world) watch() {
	store := w.informers.Core().V1().Pods().Informer().GetStore()
	for _, object := range store.List() {
		if pod := object.(*v1.Pod); pod.Spec.NodeName != "" {
			w.must(w.sched.Cache.RemovePod(logr.Discard(), pod))
		}
		w.must(store.Delete(object))
	}
	list, err := w.api.CoreV1().Pods(namespace).List(w.ctx, metav1.ListOptions{})
	w.must(err)
	for i := range list.Items {
		w.must(store.Add(&list.Items[i]))
		if list.Items[i].Spec.NodeName != "" {
			w.must(w.sched.Cache.AddPod(logr.Discard(), &list.Items[i]))
		}
	}
}

// pass takes a Step each second.
func (w *world) pass(d time.Duration) {
	for end := w.time.Now().Add(d); w.time.Now().Before(end); {
		w.time.SetTime(w.time.Now().Add(time.Second))
		w.watch()
		w.Step(w.ctx)
	}
	if w.crashed {
		w.t.Fatal("the rebalancer has crashed")
	}
}

func ownedBy(kind, name string) []metav1.OwnerReference {
	return []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: kind, Name: name, UID: types.UID(name), Controller: new(true)}}
}

// deploy makes a Deployment whose pods, of some cores each, have long been Ready on the hot node.
func (w *world) deploy(name string, replicas int32, cores string) *appsv1.ReplicaSet {
	labels := map[string]string{"app": name, hashLabel: "abc"}
	spec := st.MakePod().SchedulerName(v1.DefaultSchedulerName).Req(map[v1.ResourceName]string{"cpu": cores}).Obj().Spec
	set := &appsv1.ReplicaSet{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name + "-abc", UID: types.UID(name + "-abc"), OwnerReferences: ownedBy("Deployment", name)},
		Spec: appsv1.ReplicaSetSpec{
			Replicas: &replicas, Selector: &metav1.LabelSelector{MatchLabels: labels},
			Template: v1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: labels}, Spec: spec},
		},
	}
	w.set(set, &appsv1.Deployment{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name, UID: types.UID(name)}, Spec: appsv1.DeploymentSpec{Replicas: &replicas}})
	w.time.SetTime(w.time.Now().Add(-time.Hour))
	for range replicas {
		w.run(set, "hot", true)
	}
	w.time.SetTime(w.time.Now().Add(time.Hour))
	return set
}

// run makes a pod of a ReplicaSet on a node, and returns its name.
func (w *world) run(set *appsv1.ReplicaSet, node string, ready bool) string {
	name, now := fmt.Sprint(set.Name, "-", w.made), metav1.NewTime(w.time.Now())
	w.made++
	pod := &v1.Pod{ObjectMeta: *set.Spec.Template.ObjectMeta.DeepCopy(), Spec: set.Spec.Template.Spec}
	pod.Namespace, pod.Name, pod.UID, pod.CreationTimestamp = namespace, name, types.UID(name), now
	pod.OwnerReferences, pod.Spec.NodeName = ownedBy("ReplicaSet", set.Name), node
	if ready {
		pod.Status.Conditions = []v1.PodCondition{{Type: v1.PodReady, Status: v1.ConditionTrue, LastTransitionTime: now}}
	}
	_, err := w.api.CoreV1().Pods(namespace).Create(w.ctx, pod, metav1.CreateOptions{})
	w.must(err)
	return name
}

func (w *world) get(name string) *v1.Pod {
	pod, err := w.api.CoreV1().Pods(namespace).Get(w.ctx, name, metav1.GetOptions{})
	w.must(err)
	return pod
}

func (w *world) delete(name string) {
	w.must(w.api.CoreV1().Pods(namespace).Delete(w.ctx, name, metav1.DeleteOptions{}))
}

// own has a ReplicaSet adopt a pod, or with nil let it go.
func (w *world) own(name string, set *appsv1.ReplicaSet) {
	pod := w.get(name)
	pod.OwnerReferences = slices.DeleteFunc(pod.OwnerReferences, func(o metav1.OwnerReference) bool { return o.Kind == "ReplicaSet" })
	if set != nil {
		pod.OwnerReferences = append(pod.OwnerReferences, ownedBy("ReplicaSet", set.Name)...)
	}
	_, err := w.api.CoreV1().Pods(namespace).Update(w.ctx, pod, metav1.UpdateOptions{})
	w.must(err)
}

func (w *world) pause(value string) {
	w.set(&v1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: "system", Annotations: map[string]string{PausedAnnotation: value}}})
}

// want checks the evictions asked for, the moves in progress, and the rooms held in the scheduler's cache.
func (w *world) want(evictions, inProgress, held int) {
	w.t.Helper()
	doubles := 0
	for _, node := range w.sched.Cache.Dump().Nodes {
		for _, pod := range node.Pods {
			if strings.HasSuffix(pod.GetPod().Name, "(room held)") {
				doubles++
			}
		}
	}
	if len(w.evictions) != evictions || len(w.record.Moves) != inProgress || doubles != held {
		w.t.Fatalf("evictions %v, %d moves in progress and %d rooms held; want %d, %d and %d", w.evictions, len(w.record.Moves), doubles, evictions, inProgress, held)
	}
}
