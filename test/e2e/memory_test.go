package e2e

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"
)

const mebibyte = 1 << 20

// each does n things, a few at a time.
func (e *env) each(n int, do func(i int) error) {
	e.t.Helper()
	var group errgroup.Group
	group.SetLimit(8)
	for i := range n {
		group.Go(func() error { return do(i) })
	}
	e.must(group.Wait())
}

// BenchmarkMemoryWhilePaused sets the scheduler's live heap after 5,000 pods have come
// and gone against that after 500, while moves are paused.
func BenchmarkMemoryWhilePaused(b *testing.B) {
	e := newEmbeddedEnv(b)
	r := &repair{env: e, installation: &installation{owner: e}}
	nodes := e.addNodes(10, "cpu=16 memory=64Gi")
	r.start(eager)
	r.pause(true)
	r.awaitMetric("rebalance_paused", `reason="paused"`, 1)
	heapAfter := func(pods int) float64 {
		e.each(pods, func(i int) error {
			pod := e.pod("cpu=10m", annotated("padding", strings.Repeat("x", 8000))) // as large as a real pod
			pod.Spec.NodeName = nodes[i%len(nodes)]
			pod, err := e.client.CoreV1().Pods(e.namespace).Create(e.ctx, pod, metav1.CreateOptions{})
			if err != nil {
				return err
			}
			return e.client.CoreV1().Pods(e.namespace).Delete(e.ctx, pod.Name, metav1.DeleteOptions{})
		})
		e.awaitNodeKnown(shippedProfile, nodes[0])
		return r.liveHeap() / mebibyte
	}
	for b.Loop() {
		early, late := heapAfter(500), heapAfter(4500)
		b.ReportMetric(late, "heap-MiB")
		b.ReportMetric(late/early, "late/early")
	}
}

// liveHeap returns the bytes that the scheduler holds after a garbage collection.
func (r *repair) liveHeap() float64 {
	r.t.Helper()
	client, err := rest.HTTPClientFor(r.config)
	r.must(err)
	response, err := client.Get(r.scheduler.URL + "/debug/pprof/heap?gc=1&debug=1")
	r.must(err)
	profile, err := io.ReadAll(response.Body)
	r.must(errors.Join(err, response.Body.Close()))
	match := regexp.MustCompile(`# HeapAlloc = (\d+)`).FindSubmatch(profile)
	if match == nil {
		r.t.Fatalf("the heap profile is %.200q", profile)
	}
	bytes, err := strconv.ParseFloat(string(match[1]), 64)
	r.must(err)
	return bytes
}
