// Package simulator runs kube-scheduler in process, with no API server. It is
// the real scheduler with its real plugins: nodes and pods go straight into its
// cache, and each pod takes the same path through it as in production, up to
// binding. There is no preemption, and a pod is tried only once.
package simulator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/events"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/backend/cache"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	frameworkruntime "k8s.io/kubernetes/pkg/scheduler/framework/runtime"

	"github.com/gradstable/gradstable/internal/scheduling/install"
	"github.com/gradstable/gradstable/internal/scheduling/plugin"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// Scheduler is one profile of a configuration, under the name that results use.
type Scheduler struct {
	Name    string
	Config  *schedconfig.Config
	Profile string
	// extra are plugins that the scheduler binary lacks.
	extra frameworkruntime.Registry
}

// UsesGradStable reports whether the profile enables the plugin.
func (s Scheduler) UsesGradStable() bool {
	named := func(p schedulerconfig.Plugin) bool { return p.Name == plugin.Name }
	return slices.ContainsFunc(s.Config.Profiles, func(p schedulerconfig.KubeSchedulerProfile) bool {
		return p.SchedulerName == s.Profile && slices.ContainsFunc(slices.Concat(p.Plugins.MultiPoint.Enabled, p.Plugins.Score.Enabled), named)
	})
}

// observed is a profile that remembers the scores of its last cycle.
type observed struct {
	framework.Framework
	// sortNodes makes ties repeatable for a shortlist, which the framework takes
	// from a map in random order.
	sortNodes bool
	scores    []fwk.NodePluginScores
}

func (o *observed) RunScorePlugins(ctx context.Context, state fwk.CycleState, pod *v1.Pod, nodes []fwk.NodeInfo) (_ []fwk.NodePluginScores, status *fwk.Status) {
	if o.sortNodes {
		slices.SortFunc(nodes, func(a, b fwk.NodeInfo) int { return cmp.Compare(a.Node().Name, b.Node().Name) })
	}
	scores, status := o.Framework.RunScorePlugins(ctx, state, pod, nodes)
	if o.scores == nil { // A full search goes on to score its shortlist.
		o.scores = scores
	}
	return scores, status
}

// cluster is a scheduler and what it knows.
type cluster struct {
	sched     *scheduler.Scheduler
	profile   *observed
	plugin    *plugin.Plugin // nil if the profile does not enable it
	snapshot  *cache.Snapshot
	informers informers.SharedInformerFactory
	logger    klog.Logger
	meters    meters
}

// newCluster builds an empty cluster. Its goroutines end with ctx.
func newCluster(ctx context.Context, s Scheduler) (*cluster, error) {
	client, err := kubernetes.NewForConfigAndClient(&rest.Config{}, &http.Client{Transport: offline{}})
	if err != nil {
		return nil, err
	}
	// The informers are never started: their stores are filled by hand.
	c := &cluster{snapshot: cache.NewEmptySnapshot(), informers: scheduler.NewInformerFactory(client, 0, nil), logger: klog.FromContext(ctx)}
	registry := frameworkruntime.Registry{plugin.Name: plugin.New}
	if err := registry.Merge(s.extra); err != nil {
		return nil, err
	}
	c.sched, err = scheduler.New(c.meters.attach(ctx, s.Profile), client, c.informers, nil,
		func(string) events.EventRecorderLogger { return &events.FakeRecorder{} },
		scheduler.WithComponentConfigVersion(s.Config.APIVersion),
		scheduler.WithProfiles(s.Config.Profiles...),
		scheduler.WithPercentageOfNodesToScore(s.Config.PercentageOfNodesToScore),
		scheduler.WithFrameworkOutOfTreeRegistry(registry),
		scheduler.WithNodeInfoSnapshot(c.snapshot),
		// Ties go to the node that passed the filters first. With one worker that
		// is the same node in every run, and less CPU is spent in all.
		scheduler.WithParallelism(1),
	)
	if err != nil {
		return nil, err
	}
	install.Search(c.sched, s.Config.Profiles)
	profile, ok := c.sched.Profiles[s.Profile]
	if !ok {
		return nil, fmt.Errorf("no profile is named %q", s.Profile)
	}
	c.profile = &observed{Framework: profile, sortNodes: s.UsesGradStable()}
	if c.plugin, err = install.PluginOf(profile); c.rules() != nil {
		c.rules().Deployments = c.informers.Apps().V1().Deployments().Lister()
	}
	return c, err
}

// rules returns nil unless the profile moves pods or has a target.
func (c *cluster) rules() *pods.Rules {
	if c.plugin == nil {
		return nil
	}
	return c.plugin.Profile.Rules
}

// offline is the transport of a client that must never be used.
type offline struct{}

func (offline) RoundTrip(*http.Request) (*http.Response, error) {
	return nil, errors.New("a simulation has no API server")
}

// populate adds nodes, the pods that are bound to them, and related objects.
func (c *cluster) populate(nodes []*v1.Node, pods []*v1.Pod, related []runtime.Object) error {
	if err := snapshot.Fill(c.informers, related); err != nil {
		return err
	}
	for _, node := range nodes {
		c.sched.Cache.AddNode(c.logger, node)
	}
	for _, object := range related {
		c.announce(object)
	}
	for _, pod := range pods {
		own := c.own(pod, pod.Spec.NodeName)
		own.Spec.SchedulerName = pod.Spec.SchedulerName
		c.announce(own)
		if own.Spec.NodeName == "" {
			continue
		}
		if err := c.sched.Cache.AddPod(c.logger, own); err != nil {
			return err
		}
	}
	return nil
}

// announce tells the plugin of an object, as an informer would.
func (c *cluster) announce(object runtime.Object) {
	if c.plugin != nil {
		c.plugin.Forecast.OnAdd(object, true)
	}
}

// own returns a shallow copy of pod for this scheduler, on node or on none.
func (c *cluster) own(pod *v1.Pod, node string) *v1.Pod {
	p := *pod
	p.UID = types.UID(p.Namespace + "/" + p.Name) // The cache's key, which files may lack or repeat.
	// A running pod keeps its scheduler: headroom recalls only the profile's own.
	if node == "" {
		p.Spec.SchedulerName = c.profile.ProfileName()
	}
	p.Spec.NodeName, p.Status.NominatedNodeName = node, ""
	return &p
}

// choose runs a scheduling cycle and returns the node, or a *framework.FitError.
func (c *cluster) choose(ctx context.Context, state *framework.CycleState, pod *v1.Pod) (string, error) {
	if err := c.sched.Cache.UpdateSnapshot(c.logger, c.snapshot); err != nil {
		return "", err
	}
	info, err := framework.NewPodInfo(pod)
	if err != nil {
		return "", err
	}
	c.profile.scores = nil
	result, err := c.sched.SchedulePod(ctx, c.profile, state, &framework.QueuedPodInfo{PodInfo: info})
	return result.SuggestedHost, err
}

// place schedules a pod and returns the copy of it that is now on a node.
func (c *cluster) place(ctx context.Context, pod *v1.Pod) (*v1.Pod, error) {
	pod, state := c.own(pod, ""), framework.NewCycleState()
	node, err := c.choose(ctx, state, pod)
	if err != nil {
		return nil, err
	}
	pod.Spec.NodeName = node
	if err := c.sched.Cache.AddPod(c.logger, pod); err != nil {
		return nil, err
	}
	return pod, c.profile.RunReservePluginsReserve(ctx, state, pod, node).AsError()
}

// Plugins builds the scheduler that a configuration describes. It returns the
// plugins in force in each profile, or the error with which the real scheduler
// would refuse to start.
func Plugins(ctx context.Context, config *schedconfig.Config) (schedconfig.Plugins, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c, err := newCluster(ctx, Scheduler{Config: config, Profile: config.Profiles[0].SchedulerName})
	if err != nil {
		return nil, err
	}
	plugins := schedconfig.Plugins{}
	for name, profile := range c.sched.Profiles {
		plugins[name] = profile.ListPlugins()
	}
	return plugins, nil
}
