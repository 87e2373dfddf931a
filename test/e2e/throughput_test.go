package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	flowcontrolv1 "k8s.io/api/flowcontrol/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/manifests"
)

const withFairness = "--enable-priority-and-fairness=true"

func TestTheFlowSchemasGiveKubeSchedulersPriorities(t *testing.T) {
	e := newEmbeddedEnv(t, withFairness)
	kubeconfig := e.shippedAccount()
	config, err := clientcmd.BuildConfigFromFlags("", kubeconfig)
	e.must(err)
	client, err := rest.HTTPClientFor(config)
	e.must(err)
	// The API server names a request's level in its answer.
	wantLevel := func(path, name string) {
		t.Helper()
		e.eventually(func() error {
			level, err := e.client.FlowcontrolV1().PriorityLevelConfigurations().Get(e.ctx, name, metav1.GetOptions{})
			if err != nil {
				return err
			}
			request, err := http.NewRequestWithContext(e.ctx, http.MethodGet, config.Host+path, nil)
			e.must(err)
			response, err := client.Do(request)
			e.must(err)
			e.must(response.Body.Close())
			if response.Header.Get(flowcontrolv1.ResponseHeaderMatchedPriorityLevelConfigurationUID) != string(level.UID) {
				return fmt.Errorf("%s is not served at %s", path, name)
			}
			return nil
		})
	}
	const lease = "/apis/coordination.k8s.io/v1/namespaces/" + shippedNamespace + "/leases/" + installName
	wantLevel(lease, "workload-low")

	e.applyShipped("flowschema.yaml")
	wantLevel(lease, "leader-election")
	wantLevel("/api/v1/nodes", "workload-high")
	wantLevel("/api/v1/namespaces/default/pods", "workload-high")
}

// apiServerCPU returns the seconds of CPU that the API server has used.
func (e *env) apiServerCPU() (seconds float64) {
	e.t.Helper()
	metrics, err := e.client.Discovery().RESTClient().Get().AbsPath("/metrics").DoRaw(e.ctx)
	e.must(err)
	_, value, _ := strings.Cut(string(metrics), "\nprocess_cpu_seconds_total ")
	_, err = fmt.Sscan(value, &seconds)
	e.must(err)
	return seconds
}

// BenchmarkBacklog times how long the scheduler takes to bind pods that wait for
// it, under each limit on its requests, and what that costs the API server. It
// gives the figures in docs/install.md.
func BenchmarkBacklog(b *testing.B) {
	const pods = 1000
	for _, qps := range []int{50, 200, 10_000} {
		b.Run(fmt.Sprint("qps=", qps), func(b *testing.B) {
			if b.N > 1 {
				b.Skip("needs -benchtime=1x")
			}
			e := newEmbeddedEnv(b, withFairness)
			e.addNodes(50, "cpu=64 memory=256Gi")
			e.must(e.send(slices.Repeat([]*v1.Pod{e.pod("cpu=1 memory=2Gi")}, pods), func(int) {}))

			var config map[string]any
			e.must(yaml.Unmarshal(manifests.SchedulerConfig, &config))
			config["clientConnection"] = map[string]int{"qps": qps, "burst": 2 * qps}
			text, err := yaml.Marshal(config)
			e.must(err)
			account, before := e.shippedAccount(), e.apiServerCPU()
			e.startScheduler(testcluster.SchedulerOptions{Config: text, Kubeconfig: account, RateLimited: true})
			start := time.Now()
			e.pollEvery(time.Second/2, func() error {
				waiting, err := e.client.CoreV1().Pods(e.namespace).List(e.ctx, metav1.ListOptions{FieldSelector: "spec.nodeName=", Limit: 1})
				if err == nil && len(waiting.Items) > 0 {
					err = errors.New("pods are still waiting")
				}
				return err
			})
			b.ReportMetric(time.Since(start).Seconds(), "s")
			b.ReportMetric(1000*(e.apiServerCPU()-before)/pods, "apiserver-ms/pod")
		})
	}
}
