package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
)

// meters are the nodes' side of measured use: a server for each node with the
// kubelet's /metrics/resource and /metrics/cadvisor, and the use that a test sets.
type meters struct {
	env     *env
	started time.Time
	// addresses are the servers', by node.
	addresses map[string]string

	mu sync.Mutex
	// use is by the label "app" of a pod, or by a node's name for what is outside its pods.
	use      map[string]v1.ResourceList
	counters map[string]counter
}

// counter is CPU seconds so far.
type counter struct {
	seconds float64
	at      time.Time
}

func (e *env) newMeters() *meters {
	return &meters{env: e, started: time.Now(), addresses: map[string]string{}, use: map[string]v1.ResourceList{}, counters: map[string]counter{}}
}

func (m *meters) set(name, use string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.use[name] = resources(use)
}

// serve is a change for addNodes.
func (m *meters) serve(node *v1.Node) {
	name := node.Name
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		pods, err := m.env.client.CoreV1().Pods("").List(r.Context(), metav1.ListOptions{FieldSelector: "status.phase=Running,spec.nodeName=" + name, ResourceVersion: "0"})
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		m.write(w, name, pods.Items, r.URL.Path == "/metrics/cadvisor")
	}))
	m.env.t.Cleanup(server.Close)
	address := server.Listener.Addr().(*net.TCPAddr)
	m.addresses[name] = address.String()
	node.Status.Addresses = []v1.NodeAddress{{Type: v1.NodeInternalIP, Address: address.IP.String()}}
	node.Status.DaemonEndpoints.KubeletEndpoint.Port = int32(address.Port)
}

func (m *meters) write(w io.Writer, node string, pods []v1.Pod, cadvisor bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now().Truncate(time.Millisecond)
	// metrics-server takes a counter or a working set of 0 for a missing one.
	series := func(kind, labels string, use v1.ResourceList) {
		c := m.counters[node+kind+labels]
		if c.at.IsZero() {
			c = counter{1, now}
		}
		c = counter{c.seconds + use.Cpu().AsApproximateFloat64()*now.Sub(c.at).Seconds(), now}
		m.counters[node+kind+labels] = c
		fmt.Fprintf(w, "%s_cpu_usage_seconds_total%s %f %d\n", kind, labels, c.seconds, now.UnixMilli())
		fmt.Fprintf(w, "%s_memory_working_set_bytes%s %d %d\n", kind, labels, max(use.Memory().Value(), 1), now.UnixMilli())
	}
	cpu, memory := new(m.use[node]).Cpu().DeepCopy(), new(m.use[node]).Memory().DeepCopy()
	for _, pod := range pods {
		use := m.use[pod.Labels["app"]]
		cpu.Add(*use.Cpu())
		memory.Add(*use.Memory())
		labels := func(container string) string {
			return fmt.Sprintf(`{container=%q,namespace=%q,pod=%q}`, container, pod.Namespace, pod.Name)
		}
		series("container", labels("main"), use)
		// Each endpoint has the pod's total too, which must not count again.
		if cadvisor {
			series("container", labels(""), use)
		} else {
			series("pod", fmt.Sprintf(`{namespace=%q,pod=%q}`, pod.Namespace, pod.Name), use)
			fmt.Fprintf(w, "container_start_time_seconds%s %d\n", labels("main"), m.started.Add(-time.Hour).Unix())
		}
	}
	total := v1.ResourceList{v1.ResourceCPU: cpu, v1.ResourceMemory: memory}
	if cadvisor {
		series("container", `{container="",id="/",namespace="",pod=""}`, total)
	} else {
		series("node", "", total)
	}
}

// revisionOf makes a pod as the ReplicaSet of a Deployment's revision would.
func revisionOf(app, revision string) func(*v1.Pod) {
	return func(pod *v1.Pod) {
		owner := app + "-" + revision
		pod.GenerateName, pod.Labels = owner+"-", map[string]string{"app": app, "pod-template-hash": revision}
		pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: "ReplicaSet", Name: owner, UID: "e2e", Controller: new(true)}}
	}
}

// runOn makes a pod that runs on a node with no kubelet. Only such pods have metrics.
func (e *env) runOn(node string, pod *v1.Pod) {
	e.t.Helper()
	pod.Spec.NodeName = node
	_, err := e.client.CoreV1().Pods(e.namespace).Patch(e.ctx, e.create(1, pod)[0], types.MergePatchType, []byte(`{"status": {"phase": "Running"}}`), metav1.PatchOptions{}, "status")
	e.must(err)
}
