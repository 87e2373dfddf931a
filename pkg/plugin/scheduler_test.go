package plugin

import (
	"context"
	"fmt"
	"hash/fnv"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes/fake"
	"k8s.io/client-go/tools/events"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/apis/config/scheme"
	"k8s.io/kubernetes/pkg/scheduler/backend/cache"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	frameworkruntime "k8s.io/kubernetes/pkg/scheduler/framework/runtime"
	st "k8s.io/kubernetes/pkg/scheduler/testing"

	"github.com/gradstable/gradstable/internal/scheduling/install"
	"github.com/gradstable/gradstable/internal/scheduling/plugin"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/manifests"
)

// longestShortlist is what the manual promises.
const longestShortlist = 16

type scheduleFunc = func(context.Context, framework.Framework, fwk.CycleState, *framework.QueuedPodInfo) (scheduler.ScheduleResult, error)

// testScheduler is a real scheduler whose cache the test fills, with both of its paths.
type testScheduler struct {
	*scheduler.Scheduler
	tb        testing.TB
	ctx       context.Context
	profile   framework.Framework
	snapshot  *cache.Snapshot
	informers informers.SharedInformerFactory
	plugin    *plugin.Plugin // nil in a stock scheduler
	// full is the search of a program that only registers the plugin.
	full, fast scheduleFunc
}

// newTestScheduler starts from the shipped configuration, which edit may change.
func newTestScheduler(tb testing.TB, edit func(*schedulerconfig.KubeSchedulerProfile), objects ...runtime.Object) *testScheduler {
	tb.Helper()
	return newSchedulerFrom(tb, manifests.SchedulerConfig, edit, objects...)
}

func newSchedulerFrom(tb testing.TB, config []byte, edit func(*schedulerconfig.KubeSchedulerProfile), objects ...runtime.Object) *testScheduler {
	tb.Helper()
	decoded, _, err := scheme.Codecs.UniversalDecoder().Decode(config, nil, nil)
	must(tb, err)
	profiles := decoded.(*schedulerconfig.KubeSchedulerConfiguration).Profiles
	if edit != nil {
		edit(&profiles[0])
	}
	client := fake.NewClientset(objects...)
	s := &testScheduler{tb: tb, ctx: klog.NewContext(tb.Context(), klog.Logger{}), snapshot: cache.NewEmptySnapshot(), informers: informers.NewSharedInformerFactory(client, 0)}
	s.ctx = usage.WithSupplier(s.ctx, func(string, *usage.Feed) {}) // A test is its own source of use.
	s.Scheduler, err = scheduler.New(s.ctx, client, s.informers, nil,
		func(string) events.EventRecorderLogger { return &events.FakeRecorder{} },
		scheduler.WithProfiles(profiles...), scheduler.WithNodeInfoSnapshot(s.snapshot),
		scheduler.WithFrameworkOutOfTreeRegistry(frameworkruntime.Registry{
			Name:          New,
			"Stranger":    func(context.Context, runtime.Object, fwk.Handle) (fwk.Plugin, error) { return stranger{}, nil },
			"Indifferent": func(context.Context, runtime.Object, fwk.Handle) (fwk.Plugin, error) { return indifferent{}, nil },
		}))
	must(tb, err)
	s.informers.Start(s.ctx.Done())
	s.informers.WaitForCacheSync(s.ctx.Done())
	must(tb, s.WaitForHandlersSync(s.ctx))
	s.profile, s.full = s.Profiles[profiles[0].SchedulerName], s.SchedulePod
	Accelerate(s.Scheduler, profiles)
	s.fast = s.SchedulePod
	s.plugin, err = install.PluginOf(s.profile)
	must(tb, err)
	if s.plugin != nil && s.plugin.Profile.Rules != nil {
		s.plugin.Profile.Rules.AllowAll = true // The tests' pods have no controllers.
	}
	return s
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func withArgs(args string) func(*schedulerconfig.KubeSchedulerProfile) {
	return func(p *schedulerconfig.KubeSchedulerProfile) {
		for i := range p.PluginConfig {
			if p.PluginConfig[i].Name == Name {
				p.PluginConfig[i].Args = &runtime.Unknown{Raw: []byte(args)}
			}
		}
	}
}

func (s *testScheduler) addNodes(nodes ...*v1.Node) {
	for _, node := range nodes {
		s.Cache.AddNode(klog.Logger{}, node)
	}
}

func (s *testScheduler) bind(pod *v1.Pod, node string) *v1.Pod {
	pod = pod.DeepCopy()
	pod.Spec.NodeName = node
	must(s.tb, s.Cache.AddPod(klog.Logger{}, pod))
	return pod
}

// try runs one search, and returns its state too.
func (s *testScheduler) try(search scheduleFunc, pod *v1.Pod) (scheduler.ScheduleResult, fwk.CycleState, error) {
	must(s.tb, s.Cache.UpdateSnapshot(klog.Logger{}, s.snapshot))
	info, err := framework.NewPodInfo(pod)
	must(s.tb, err)
	cycle := framework.NewCycleState()
	result, err := search(s.ctx, s.profile, cycle, &framework.QueuedPodInfo{PodInfo: info})
	return result, cycle, err
}

func (s *testScheduler) choose(pod *v1.Pod) scheduler.ScheduleResult {
	s.tb.Helper()
	result, _, err := s.try(s.fast, pod)
	must(s.tb, err)
	return result
}

func nodeName(i int) string { return fmt.Sprintf("node-%d", i) }

func makeNode(i, cores int) *st.NodeWrapper {
	return st.MakeNode().Name(nodeName(i)).Label(v1.LabelHostname, nodeName(i)).Capacity(map[v1.ResourceName]string{
		v1.ResourceCPU: fmt.Sprint(cores), v1.ResourceMemory: fmt.Sprintf("%dGi", 4*cores), v1.ResourcePods: "110",
	})
}

func makePod(name string, milliCPU int) *st.PodWrapper {
	return st.MakePod().Namespace("default").Name(name).UID(name).SchedulerName("gradstable").Req(map[v1.ResourceName]string{
		v1.ResourceCPU: fmt.Sprintf("%dm", milliCPU), v1.ResourceMemory: fmt.Sprintf("%dMi", milliCPU),
	})
}

// stranger is a plugin that the fast path knows nothing of. It acts on the pod's
// label "stranger", and its Filter depends on its PreFilter.
type stranger struct{}

type strangerState struct{ salt string }

func (s *strangerState) Clone() fwk.StateData { return s }

func (stranger) Name() string                                 { return "Stranger" }
func (stranger) PreFilterExtensions() fwk.PreFilterExtensions { return nil }

func (stranger) PreFilter(_ context.Context, cycle fwk.CycleState, pod *v1.Pod, nodes []fwk.NodeInfo) (*fwk.PreFilterResult, *fwk.Status) {
	if pod.Labels["stranger"] == "" {
		return nil, fwk.NewStatus(fwk.Skip)
	}
	cycle.Write("Stranger", &strangerState{salt: pod.Name})
	if pod.Labels["stranger"] == "narrow" {
		names := sets.New[string]()
		for _, node := range nodes[len(nodes)/2:] {
			names.Insert(node.Node().Name)
		}
		return &fwk.PreFilterResult{NodeNames: names}, nil
	}
	return nil, nil
}

func (stranger) Filter(_ context.Context, cycle fwk.CycleState, pod *v1.Pod, node fwk.NodeInfo) *fwk.Status {
	data, err := cycle.Read("Stranger")
	if err != nil {
		return fwk.AsStatus(err)
	}
	if pod.Labels["stranger"] == "broken" {
		return fwk.NewStatus(fwk.Error, "broken")
	}
	hash := fnv.New32a()
	hash.Write([]byte(data.(*strangerState).salt + node.Node().Name))
	if hash.Sum32()%29 != 0 {
		return fwk.NewStatus(fwk.Unschedulable, "not this one")
	}
	return nil
}
