// Package e2e tests bin/scheduler-bundle against the root module's embedded cluster.
package e2e

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

func TestBundle(t *testing.T) {
	c, err := testcluster.Start(t.Context(), testcluster.Options{Flags: []string{"--emulated-version=1.34"}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Stop)
	module, err := exec.Command("go", "list", "-m", "-f={{.Dir}}", "sigs.k8s.io/scheduler-plugins").Output()
	if err != nil {
		t.Fatal(err)
	}
	config, err := os.ReadFile("../scheduler-config.yaml")
	if err != nil {
		t.Fatal(err)
	}
	shipped := string(config)
	withArgs := func(args string) string { return strings.Replace(shipped, "args: {}", "args: "+args, 1) }

	setup := env{t, c}
	crd := filepath.Join(strings.TrimSpace(string(module)), "config/crd/bases/scheduling.x-k8s.io_podgroups.yaml")
	setup.kubectl("", "create", "-f", crd)
	setup.kubectl("", "wait", "--for=condition=Established", "--timeout="+patience.String(), "-f", crd)
	for _, name := range []string{"a", "b", "c", "d"} {
		setup.addNode(name)
	}

	t.Run("a PodGroup is admitted by Coscheduling and placed by Ψ", func(t *testing.T) {
		e := newEnv(t, c)
		// Only disk is uneven, which the stock scorers do not see.
		for node, pods := range map[string]int{"b": 2, "c": 4, "d": 6} {
			e.create("resident-"+node, pods, func(pod *v1.Pod) { pod.Spec.NodeName = node })
		}
		e.kubectl("{apiVersion: scheduling.x-k8s.io/v1alpha1, kind: PodGroup, metadata: {name: gang}, spec: {minMember: 12}}", "create", "-f", "-")
		e.mustStart(shipped)
		member := func(pod *v1.Pod) { pod.Labels["scheduling.x-k8s.io/pod-group"] = "gang" }
		e.create("member", 11, member)
		if why := e.awaitRefusal("member", 11); !strings.Contains(why, "minMember") {
			t.Errorf("an incomplete gang waits with %q, which is not Coscheduling's reason", why)
		}
		e.create("member", 1, member)
		if got, want := e.awaitBound("member", 12), map[string]int{"a": 6, "b": 4, "c": 2}; !maps.Equal(got, want) {
			t.Errorf("the gang went to %v; %v would level the disks", got, want)
		}
	})

	t.Run("a limit holds pods back, preempts, and lets them in when room is freed", func(t *testing.T) {
		e := newEnv(t, c)
		e.mustStart(withArgs("{resources: [{name: ephemeral-storage, maxUtilization: 15%}]}"))
		e.create("first", 4)
		e.awaitBound("first", 4)
		e.create("equal", 1)
		if why := e.awaitRefusal("equal", 1); !strings.Contains(why, "ephemeral-storage") || !strings.Contains(why, "15") {
			t.Errorf("the pod waits with %q, which does not name the resource and its limit", why)
		}
		e.kubectl("", "create", "priorityclass", "urgent", "--value=1000")
		e.create("urgent", 1, func(pod *v1.Pod) { pod.Spec.PriorityClassName = "urgent" })
		e.awaitBound("urgent", 1)
		e.kubectl("", "delete", "pods", "-l", "role=urgent")
		e.awaitBound("equal", 1)
	})

	t.Run("the default scheduler's pods are not preempted", func(t *testing.T) {
		e := newEnv(t, c)
		e.mustStart(withArgs("{resources: [{name: ephemeral-storage, maxUtilization: 15%}]}"))
		for _, node := range []string{"a", "b", "c", "d"} {
			e.create("theirs-"+node, 1, func(pod *v1.Pod) { pod.Spec.SchedulerName, pod.Spec.NodeName = v1.DefaultSchedulerName, node })
		}
		e.kubectl("", "create", "priorityclass", "high", "--value=1000")
		e.create("high", 1, func(pod *v1.Pod) { pod.Spec.PriorityClassName = "high" })
		if why := e.awaitRefusal("high", 1); !strings.Contains(why, "pods of another scheduler") {
			t.Errorf("the pod waits with %q, which does not say why it preempts nobody", why)
		}
	})

	t.Run("room that the default scheduler has freed is left to it", func(t *testing.T) {
		e := newEnv(t, c)
		e.create("nominee", 1, func(pod *v1.Pod) {
			pod.GenerateName, pod.Name, pod.Spec.SchedulerName = "", "nominee", v1.DefaultSchedulerName
			pod.Spec.Containers[0].Resources.Requests[v1.ResourceEphemeralStorage] = resource.MustParse("100Gi")
		})
		e.kubectl("", "patch", "pod", "nominee", "--subresource=status", "-p", `{"status": {"nominatedNodeName": "a"}}`)
		e.mustStart(withArgs("{resources: [{name: ephemeral-storage, maxUtilization: 15%}]}"))
		e.create("first", 3)
		if got := e.awaitBound("first", 3); got["a"] > 0 {
			t.Errorf("the pods went to %v, though a is spoken for", got)
		}
		e.create("last", 1)
		e.awaitRefusal("last", 1)
		e.kubectl("", "delete", "pod", "nominee")
		e.awaitBound("last", 1)
	})

	t.Run("the other plugins run beside a GradStable that only scores", func(t *testing.T) {
		e := newEnv(t, c)
		watcher := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_, _ = fmt.Fprint(w, "{}") // Trimaran's load watcher, with no readings yet.
		}))
		t.Cleanup(watcher.Close)
		e.mustStart(fmt.Sprintf(`
apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
profiles:
- schedulerName: gradstable
  plugins:
    score:
      enabled:
      - {name: GradStable, weight: 100}
      - {name: NodeResourcesAllocatable}
      - {name: TargetLoadPacking}
      - {name: LoadVariationRiskBalancing}
      - {name: LowRiskOverCommitment}
      - {name: Peaks}
  pluginConfig:
  - {name: TargetLoadPacking, args: {watcherAddress: %[1]q}}
  - {name: LoadVariationRiskBalancing, args: {watcherAddress: %[1]q}}
  - {name: LowRiskOverCommitment, args: {watcherAddress: %[1]q}}
  - {name: Peaks, args: {WatcherAddress: %[1]q, NodePowerModel: {a: {k0: 1, k1: 1, k2: 1}}}}
`, watcher.URL))
		e.create("plain", 4)
		if got := e.awaitBound("plain", 4); len(got) != 4 {
			t.Errorf("four pods on four equal nodes went to %v", got)
		}
	})

	t.Run("bad arguments stop the start", func(t *testing.T) {
		if err := newEnv(t, c).start(withArgs("{norm: {type: Lp, p: 0.5}}")); err == nil || !strings.Contains(err.Error(), "norm.p") {
			t.Errorf("got %v, want an error that names norm.p", err)
		}
	})
}
