package source

import (
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-logr/logr/funcr"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// The end-to-end tests meet the real servers. These tests are of what those never send.

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFrom(t *testing.T, kind config.UsageSource, handler http.HandlerFunc) (Answer, error) {
	t.Helper()
	server := httptest.NewServer(handler)
	defer server.Close()
	source, err := New(&config.Usage{Source: kind, URL: server.URL}, &rest.Config{Host: server.URL})
	must(t, err)
	return source.Read(t.Context(), nil)
}

func pod(name string) types.NamespacedName {
	return types.NamespacedName{Namespace: "shop", Name: name}
}

func TestOneBadQuantityCostsOneReading(t *testing.T) {
	item := func(name string, cpus ...string) string {
		for i, cpu := range cpus {
			cpus[i] = fmt.Sprintf(`{"usage": {"cpu": %s, "memory": "1Ki"}}`, cpu)
		}
		return fmt.Sprintf(`{"metadata": {"namespace": "shop", "name": %q}, "timestamp": "2030-01-01T12:00:00Z", "containers": [%s]}`, name, strings.Join(cpus, ","))
	}
	got, err := readFrom(t, config.MetricsAPI, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path { // Only the newer version is served.
		case "/apis/metrics.k8s.io/v1/nodes":
			fmt.Fprint(w, `{"kind": "NodeMetricsList", "items": [{"metadata": {"name": "a"}, "usage": {"cpu": "2"}}]}`)
		case "/apis/metrics.k8s.io/v1/pods":
			fmt.Fprintf(w, `{"items": [%s]}`, strings.Join([]string{item("nan", `"NaN"`), item("huge", `"1e999999999"`), item("null", "null"),
				item("negative", `"2"`, `"-1"`), item("empty"), item("good", `"250000000n"`, "1")}, ","))
		default:
			http.NotFound(w, r)
		}
	})
	must(t, err)
	if good := got.Pods[pod("good")]; good.Use != (usage.Amount{1250, 2048}) || good.Time.Year() != 2030 || len(got.Pods) != 5 {
		t.Errorf("got %v", got.Pods)
	}
	for _, name := range []string{"nan", "huge", "null", "negative"} {
		if use := got.Pods[pod(name)].Use; !math.IsNaN(use[0]) {
			t.Errorf("%s: got %v", name, use)
		}
	}
	if use := got.Nodes["a"].Use; use[0] != 2000 || !math.IsNaN(use[1]) {
		t.Errorf("a node without memory: got %v", use)
	}
}

func TestBadRepliesAreErrors(t *testing.T) {
	text := func(s string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, s) }
	}
	endless := func(start, piece string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			_, err := io.WriteString(w, start)
			for i := 0; err == nil && i < 1000; i++ {
				_, err = io.WriteString(w, strings.Repeat(piece, 4096))
			}
		}
	}
	for _, c := range []struct {
		kind    config.UsageSource
		handler http.HandlerFunc
		want    string
	}{
		{config.MetricsAPI, http.NotFound, "is metrics-server installed?"},
		{config.MetricsAPI, text("<html>Sign in"), "as JSON"},
		{config.MetricsAPI, text(`{"kind": "Status"}`), `no "items"`},
		{config.MetricsAPI, text(`{"items": [{}, {`), "item 2"},
		{config.MetricsAPI, endless(`{"items": [`, "{},"), "limit of 300000 items"},
		{config.MetricsAPI, endless(`{"items": [{"x": "`, "x"), "limit of 1 MiB"},
		{config.Prometheus, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "parse error", http.StatusBadRequest) }, `nodeCPU: 400 Bad Request: "parse error"`},
		{config.Prometheus, text(`{"data": {"result": [{"metric": {}, "values": []}]}}`), "not an instant vector"},
		{config.Prometheus, text(`{"data": {"result": [{"metric": {"host": "a"}, "value": [1, "1"]}]}}`), `label "node" or "instance"`},
	} {
		if _, err := readFrom(t, c.kind, c.handler); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestPrometheusBehindAGateway(t *testing.T) {
	token := "first"
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/tenant/api/v1/query" || r.Header.Get("Authorization") != "Bearer "+token {
			http.Error(w, "no", http.StatusForbidden)
			return
		}
		value := "2"
		if r.FormValue("query") == "my:rule" {
			value = "3"
		}
		fmt.Fprintf(w, `{"data": {"result": [{"metric": {"instance": "a:10250", "namespace": "shop", "pod": "p"}, "value": [1.5, %q]}]}}`, value)
	}))
	defer server.Close()
	args := &config.Usage{Source: config.Prometheus, URL: server.URL + "/tenant/", Queries: map[string]string{"podCPU": "my:rule"},
		CAFile: filepath.Join(t.TempDir(), "ca"), TokenFile: filepath.Join(t.TempDir(), "token")}
	if _, err := New(args, nil); err == nil || !strings.Contains(err.Error(), "usage.caFile") {
		t.Errorf("with no such file: got %v", err)
	}
	must(t, os.WriteFile(args.CAFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	must(t, os.WriteFile(args.TokenFile, nil, 0o600))
	source, err := New(args, nil)
	must(t, err)
	for _, token = range []string{"first", "rotated"} {
		must(t, os.WriteFile(args.TokenFile, []byte(token+"\r\n"), 0o600))
		got, err := source.Read(t.Context(), nil)
		must(t, err)
		if got.Nodes["a"].Use != (usage.Amount{2000, 2}) || got.Pods[pod("p")] != (usage.Reading{Time: time.UnixMilli(1500), Use: usage.Amount{3000, 2}}) {
			t.Errorf("got %v", got)
		}
	}
}

// moody is a source that hangs between two times.
type moody struct{ from, to time.Time }

func (m moody) Read(ctx context.Context, _ []*v1.Node) (Answer, error) {
	if now := time.Now(); now.After(m.from) && now.Before(m.to) {
		<-ctx.Done()
		return Answer{}, ctx.Err()
	}
	return Answer{Readings: usage.Readings{Nodes: map[string]usage.Reading{"a": {Time: time.Now(), Use: usage.Amount{1, 0}}}}}, nil
}

func (moody) readPods(context.Context, time.Time) (usage.Readings, error) {
	return usage.Readings{}, errors.New("no history")
}

func TestAnOutageTurnsStaleAndLogsOneLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lines []string
		logger := funcr.New(func(_, line string) { lines = append(lines, line) }, funcr.Options{})
		node := &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: "a"}, Status: v1.NodeStatus{Capacity: v1.ResourceList{v1.ResourceCPU: resource.MustParse("1")}}}
		f := &Follower{
			Source:  moody{time.Now().Add(time.Hour), time.Now().Add(2 * time.Hour)},
			Feed:    usage.NewFeed(usage.Settings{Interval: 15 * time.Second, MaxAge: 3 * time.Minute, HalfLife: time.Hour, History: time.Hour}),
			Cluster: func() usage.Cluster { return usage.Cluster{Nodes: []*v1.Node{node}} },
		}
		go f.Run(klog.NewContext(t.Context(), logger))
		for _, step := range []struct {
			minutes  time.Duration
			measured bool
		}{{62, true}, {2, false}, {55, false}, {2, true}} {
			if time.Sleep(step.minutes * time.Minute); f.Feed.Latest().Measured("a") != step.measured {
				t.Errorf("at %v, measured is not %v", time.Now(), step.measured)
			}
		}
		synctest.Wait()
		want := []string{"every node", "no history", "falls back to requests", "every node"}
		for i := range want {
			if len(lines) != len(want) || !strings.Contains(lines[i], want[i]) {
				t.Fatalf("got %q, want %q", lines, want)
			}
		}
	})
}
