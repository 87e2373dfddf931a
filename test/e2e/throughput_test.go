package e2e

import (
	"fmt"
	"net/http"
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

// BenchmarkBacklog times how long the scheduler takes to bind pods that wait for
// it, under each limit on its requests. It gives the figures in docs/install.md.
func BenchmarkBacklog(b *testing.B) {
	const pods = 2000
	for _, qps := range []int{50, 100, 200, 400, 10_000} {
		b.Run(fmt.Sprint("qps=", qps), func(b *testing.B) {
			if b.N > 1 {
				b.Skip("needs -benchtime=1x")
			}
			e := newEmbeddedEnv(b, withFairness)
			e.addNodes(100, "cpu=64 memory=256Gi")
			e.create(pods, e.pod("cpu=1 memory=2Gi"))
			list, err := e.client.CoreV1().Pods(e.namespace).List(e.ctx, metav1.ListOptions{Limit: 1})
			e.must(err)
			// A pod enters this watch when it is bound.
			bound, err := e.client.CoreV1().Pods(e.namespace).Watch(e.ctx, metav1.ListOptions{FieldSelector: "spec.nodeName!=", ResourceVersion: list.ResourceVersion})
			e.must(err)
			defer bound.Stop()
			var first, last time.Time
			done := make(chan int)
			go func() {
				seen := map[string]bool{}
				for event := range bound.ResultChan() {
					if last = time.Now(); first.IsZero() {
						first = last
					}
					if pod, ok := event.Object.(*v1.Pod); ok {
						seen[pod.Name] = true
					}
					if len(seen) == pods {
						break
					}
				}
				done <- len(seen)
			}()

			var config map[string]any
			e.must(yaml.Unmarshal(manifests.SchedulerConfig, &config))
			config["clientConnection"] = map[string]int{"qps": qps, "burst": 2 * qps}
			text, err := yaml.Marshal(config)
			e.must(err)
			e.startScheduler(testcluster.SchedulerOptions{Config: text, Kubeconfig: e.shippedAccount(), RateLimited: true})
			if seen := <-done; seen < pods {
				b.Fatalf("the watch ended after %d pods", seen)
			}
			b.ReportMetric(last.Sub(first).Seconds(), "s")
		})
	}
}
