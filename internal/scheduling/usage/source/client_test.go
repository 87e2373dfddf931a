package source

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/gradstable/gradstable/apis/config"
)

const oneSeries = `{"data": {"result": [{"metric": {"node": "a", "namespace": "shop", "pod": "p"}, "value": [1, "1"]}]}}`

func decodeUsage(t *testing.T, format string, args ...any) *config.Usage {
	t.Helper()
	decoded, err := config.Decode(&runtime.Unknown{Raw: fmt.Appendf(nil, "usage: {source: Prometheus, "+format+"}", args...)})
	must(t, err)
	return decoded.Usage
}

func read(t *testing.T, args *config.Usage) (Answer, error) {
	t.Helper()
	source, err := New(args, nil)
	must(t, err)
	return source.Read(t.Context(), nil)
}

func save(t *testing.T, text []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, text, 0o600))
	return path
}

func TestATenantAPasswordAndAClientCertificate(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "me" || password != "sesame" || r.Header.Get("X-Scope-OrgID") != "shop" {
			http.Error(w, "no", http.StatusUnauthorized)
			return
		}
		fmt.Fprint(w, oneSeries)
	}))
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.StartTLS()
	defer server.Close()
	// The server's own pair does for the client.
	der, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	must(t, err)
	key := save(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
	certificate := save(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	password := save(t, []byte("stale\n"))

	source, err := New(decodeUsage(t, `url: %q, caFile: %q, httpConfig: {tls_config: {cert_file: %[2]q, key_file: %q},
  basic_auth: {username: me, password_file: %q}, http_headers: {X-Scope-OrgID: {values: [shop]}}}`, server.URL, certificate, key, password), nil)
	must(t, err)
	if _, err := source.Read(t.Context(), nil); err == nil || !strings.Contains(remedy(err), "credentials") {
		t.Errorf("with the wrong password: got %v", err)
	}
	must(t, os.WriteFile(password, []byte("sesame\n"), 0o600))
	if got, err := source.Read(t.Context(), nil); err != nil || len(got.Nodes) != 1 {
		t.Errorf("once the file has the right one: got %v, %v", got, err)
	}
	if _, err := read(t, decodeUsage(t, "url: %q", server.URL)); err == nil || !strings.Contains(remedy(err), "usage.caFile") {
		t.Errorf("with no CA: got %v", err)
	}
}

func TestAnotherURLGetsTheTenantAndNoSecret(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Scope-OrgID") != "shop" || r.Header.Get("Authorization")+r.Header.Get("X-Key") != "" {
			t.Errorf("got the headers %v", r.Header)
		}
		fmt.Fprint(w, oneSeries)
	}))
	defer server.Close()
	args := decodeUsage(t, `url: "http://127.0.0.1:1", httpConfig: {authorization: {credentials_file: %[1]q},
  http_headers: {X-Scope-OrgID: {values: [shop]}, X-Key: {files: [%[1]q]}}}`, save(t, []byte("sesame")))
	must(t, Redirect(args, server.URL))
	_, err := read(t, args)
	must(t, err)
}

func TestAPasswordInTheURLIsSentAndNeverShown(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "sesame" {
			t.Errorf("got the password %q", password)
		}
		http.Error(w, "busy", http.StatusServiceUnavailable)
	}))
	defer server.Close()
	if _, err := read(t, decodeUsage(t, "url: %q", strings.Replace(server.URL, "//", "//me:sesame@", 1))); err == nil || strings.Contains(err.Error(), "sesame") {
		t.Errorf("got %v", err)
	}
}

func TestPressureIsOptional(t *testing.T) {
	asked := 0
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.FormValue("query"), "pressure") {
			asked++
			http.Error(w, "too many samples", http.StatusUnprocessableEntity)
			return
		}
		fmt.Fprint(w, oneSeries)
	}))
	defer server.Close()
	if got, err := read(t, decodeUsage(t, "url: %q", server.URL)); err != nil || len(got.Nodes) != 1 || !strings.Contains(got.NoPressure, "too many samples") {
		t.Errorf("got %+v, %v", got, err)
	}
	// The default would read every cluster's.
	if _, err := read(t, decodeUsage(t, `url: %q, queries: {nodeCPU: 'cpu{cluster="a"}'}`, server.URL)); err != nil || asked != 2 {
		t.Errorf("pressure was asked for %d times (%v), want only in the first read", asked, err)
	}
}

func TestWhatASeriesMayCallANode(t *testing.T) {
	node := func(name string, port int32, addresses ...string) *v1.Node {
		n := &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: name}}
		n.Status.DaemonEndpoints.KubeletEndpoint.Port = port
		for _, address := range addresses {
			n.Status.Addresses = append(n.Status.Addresses, v1.NodeAddress{Address: address})
		}
		return n
	}
	names := namesOf([]*v1.Node{
		node("a", 10250, "10.0.0.1", "fd00::1", "a.internal", "b"), node("b", 10250, "10.0.0.2"),
		node("c", 1001, "10.0.0.3"), node("d", 1002, "10.0.0.3"),
	})
	for l, want := range map[labels]string{
		{Instance: "10.0.0.1:10250"}:               "a",
		{Instance: "10.0.0.1:9100"}:                "a",
		{Instance: "[fd00::1]:9100"}:               "a",
		{Instance: "a.internal"}:                   "a",
		{Node: "10.0.0.1"}:                         "a",
		{Instance: "b"}:                            "b",
		{Instance: "10.0.0.3:1002"}:                "d",
		{Instance: "10.0.0.3:9100"}:                "10.0.0.3",
		{Node: "gone", Instance: "10.0.0.1:10250"}: "gone",
	} {
		if got, err := names.nodeOf(l); got != want {
			t.Errorf("%+v: got %q (%v), want %q", l, got, err, want)
		}
	}
}
