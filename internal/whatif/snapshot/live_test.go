package snapshot

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync/atomic"
	"testing"

	"k8s.io/client-go/rest"
)

// serve answers a request for a resource from pages, by continue token, and any
// other request with a status code.
func serve(t *testing.T, pages map[string]string, code int) (*httptest.Server, *atomic.Int64) {
	t.Helper()
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		if r.Method != http.MethodGet || r.FormValue("limit") != "500" {
			t.Errorf("%s %s is not a request for a page", r.Method, r.URL)
		}
		w.Header().Set("Content-Type", "application/json")
		page, ok := pages[path.Base(r.URL.Path)+r.FormValue("continue")]
		if !ok {
			w.WriteHeader(code)
		}
		_, _ = fmt.Fprint(w, page)
	}))
	t.Cleanup(server.Close)
	return server, &requests
}

func page(kind, metadata, items string) string {
	return fmt.Sprintf(`{"apiVersion": "v1", "kind": "%sList", "metadata": {%s}, "items": [%s]}`, kind, metadata, items)
}

func TestFromClusterPagesAndDoesWithoutRelatedKinds(t *testing.T) {
	server, _ := serve(t, map[string]string{
		"nodes": page("Node", "", nodeJSON),
		"pods":  page("Pod", `"continue": "2"`, podJSON),
		"pods2": page("Pod", "", strings.Replace(podJSON, `"p"`, `"q"`, 1)),
	}, http.StatusForbidden)
	s, err := FromCluster(t.Context(), &rest.Config{Host: server.URL})
	if err != nil {
		t.Fatal(err)
	}
	if len(s.Nodes) != 1 || names(s.Pods) != "p q" || len(s.Notes) != 3 || !strings.Contains(s.Notes[0].String(), ": services, ") || !s.Has("Pod") || s.Has("Service") {
		t.Errorf("got %d nodes, pods %q, notes %v", len(s.Nodes), names(s.Pods), s.Notes)
	}
}

func TestFromClusterReadsVolumesIfAPodClaimsOne(t *testing.T) {
	server, _ := serve(t, map[string]string{
		"nodes": page("Node", "", nodeJSON),
		"pods": page("Pod", "", `{"metadata": {"name": "db"}, "spec": {"containers": [{"name": "c"}],
			"volumes": [{"name": "v", "persistentVolumeClaim": {"claimName": "data"}}]}}`),
		"persistentvolumes":      page("PersistentVolume", "", `{"metadata": {"name": "disk"}}`),
		"persistentvolumeclaims": page("PersistentVolumeClaim", "", `{"metadata": {"name": "data"}, "spec": {"volumeName": "disk"}}`),
		"csinodes":               `{"apiVersion": "storage.k8s.io/v1", "kind": "CSINodeList", "items": []}`,
	}, http.StatusForbidden)
	s, err := FromCluster(t.Context(), &rest.Config{Host: server.URL})
	if err != nil {
		t.Fatal(err)
	}
	if !s.Has("CSINode") {
		t.Error("a kind whose list is empty counts as missing")
	}
	if pod := s.Scenario("x").Pods[0]; len(pod.Spec.Volumes) != 1 {
		t.Errorf("the pod lost its claim; notes %v", s.Notes)
	}
}

func TestFromClusterSaysInOneLineWhatFailed(t *testing.T) {
	nodes := page("Node", "", nodeJSON)
	for _, c := range []struct {
		pages    map[string]string
		code     int
		requests int64
		want     string
	}{
		{nil, 0, 0, "unreachable: the cluster at URL"},
		{nil, http.StatusUnauthorized, 1, "unauthorized: the cluster at URL"},
		{map[string]string{"nodes": nodes}, http.StatusForbidden, 2, "forbidden: the cluster at URL does not let this account list pods"},
		{map[string]string{"nodes": nodes, "pods": page("Pod", `"continue": "2", "remainingItemCount": 300000`, podJSON)}, http.StatusOK, 2, "more than the limit of 300000 pods"},
	} {
		server, requests := serve(t, c.pages, c.code)
		if c.code == 0 {
			server.Close()
		}
		_, err := FromCluster(t.Context(), &rest.Config{Host: server.URL})
		want := strings.Replace(c.want, "URL", server.URL, 1)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") || requests.Load() != c.requests {
			t.Errorf("got %v after %d requests, want %s after %d", err, requests.Load(), want, c.requests)
		}
	}
}
