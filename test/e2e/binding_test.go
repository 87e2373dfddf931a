package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/client-go/util/cert"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/manifests"
)

// holdBindings returns a kubeconfig for a proxy to the API server that holds
// every binding until n are waiting.
func (e *env) holdBindings(n int64) (kubeconfig string) {
	e.t.Helper()
	target, err := url.Parse(e.config.Host)
	e.must(err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	// The proxy adds no credentials: the scheduler brings its own.
	proxy.Transport, err = rest.TransportFor(rest.AnonymousClientConfig(e.config))
	e.must(err)

	var waiting atomic.Int64
	released := make(chan struct{})
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/binding") {
			if waiting.Add(1) == n {
				close(released)
			}
			select {
			case <-released:
			case <-e.ctx.Done():
			}
		}
		proxy.ServeHTTP(w, r)
	}))
	server.EnableHTTP2 = true
	server.StartTLS()
	e.t.Cleanup(server.Close)

	config, err := clientcmd.LoadFromFile(e.kubeconfig)
	e.must(err)
	for _, c := range config.Clusters {
		c.Server = server.URL
		c.CertificateAuthorityData, err = cert.EncodeCertificates(server.Certificate())
		e.must(err)
	}
	kubeconfig = filepath.Join(e.t.TempDir(), "kubeconfig")
	e.must(clientcmd.WriteToFile(*config, kubeconfig))
	return kubeconfig
}

// No pod of the burst is bound until the last has been given a node, so only
// assumed pods can tell the scheduler how full the nodes are.
func TestABurstWithSlowBindingSpreadsLikeATrickle(t *testing.T) {
	const pods = 500
	spread := func(t *testing.T, place func(*env, *v1.Pod) map[string]int) (counts []int) {
		e := newEmbeddedEnv(t)
		for _, shape := range []string{"cpu=4 memory=16Gi", "cpu=8 memory=32Gi", "cpu=16 memory=64Gi"} {
			e.addNodes(4, shape)
		}
		byNode := place(e, e.pod("cpu=100m memory=256Mi"))
		for _, node := range e.nodes {
			counts = append(counts, byNode[node])
		}
		return counts
	}
	trickle := spread(t, func(e *env, template *v1.Pod) map[string]int {
		e.useShipped()
		var names []string
		for range pods {
			name := e.create(1, template)[0]
			e.pollEvery(2*time.Millisecond, func() error {
				if e.getPod(name).Spec.NodeName == "" {
					return fmt.Errorf("pod %s is not bound", name)
				}
				return nil
			})
			names = append(names, name)
		}
		return e.awaitBound(names...)
	})
	burst := spread(t, func(e *env, template *v1.Pod) map[string]int {
		e.startScheduler(testcluster.SchedulerOptions{Config: manifests.SchedulerConfig, Kubeconfig: e.holdBindings(pods)})
		return e.place(pods, template)
	})
	for i := range trickle {
		// Equal nodes tie, and the last pods may go to any of them.
		if d := burst[i] - trickle[i]; d < -1 || d > 1 {
			t.Fatalf("pods on each node:\n%v in a burst\n%v one by one", burst, trickle)
		}
	}
}
