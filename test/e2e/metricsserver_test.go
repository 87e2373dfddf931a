package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

// newAggregatingEnv is newEmbeddedEnv with the certificate by which the API server
// proves itself to the servers behind it.
func newAggregatingEnv(t testing.TB) *env {
	t.Helper()
	return newEmbeddedEnv(t, aggregationFlags(t)...)
}

func aggregationFlags(t testing.TB) []string {
	t.Helper()
	early := &env{t: t}
	public, private, err := ed25519.GenerateKey(rand.Reader)
	early.must(err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "front-proxy"}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	early.must(err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	early.must(err)
	certificateFile := early.file("proxy.crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	keyFile := early.file("proxy.key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	return []string{"--requestheader-client-ca-file=" + certificateFile, "--proxy-client-cert-file=" + certificateFile, "--proxy-client-key-file=" + keyFile,
		"--requestheader-username-headers=X-Remote-User", "--requestheader-group-headers=X-Remote-Group", "--requestheader-extra-headers-prefix=X-Remote-Extra-"}
}

// file writes a file that lasts as long as the test, and returns its path.
func (e *env) file(name, text string) string {
	e.t.Helper()
	path := filepath.Join(e.t.TempDir(), name)
	e.must(os.WriteFile(path, []byte(text), 0o600))
	return path
}

func (e *env) startAddon(binary string, flags func(host, port string) []string) *testcluster.Addon {
	e.t.Helper()
	addon, err := testcluster.StartAddon(e.ctx, binary, flags)
	e.must(err)
	e.t.Cleanup(func() {
		if addon.Stop(); e.t.Failed() {
			e.t.Logf("the last output of %s:\n%s", filepath.Base(binary), addon.Tail())
		}
	})
	return addon
}

// There are no pods to route to, so the Service is a name for loopback.
const metricsAPIService = `
apiVersion: v1
kind: Service
metadata: {namespace: default, name: metrics-server}
spec: {type: ExternalName, externalName: %s}
---
apiVersion: apiregistration.k8s.io/v1
kind: APIService
metadata: {name: v1beta1.metrics.k8s.io}
spec:
  group: metrics.k8s.io
  version: v1beta1
  groupPriorityMinimum: 100
  versionPriority: 100
  insecureSkipTLSVerify: true
  service: {namespace: default, name: metrics-server, port: %s}
`

// startMetricsServer runs the real metrics-server behind the API server of a newAggregatingEnv.
func (e *env) startMetricsServer() *testcluster.Addon {
	e.t.Helper()
	binary, err := testcluster.Binary("tools/metrics-server")
	e.must(err)
	server := e.startAddon(binary, func(host, port string) []string {
		return []string{
			"--bind-address=" + host, "--secure-port=" + port, "--cert-dir=" + e.t.TempDir(),
			"--kubeconfig=" + e.kubeconfig, "--authentication-kubeconfig=" + e.kubeconfig, "--authorization-kubeconfig=" + e.kubeconfig,
			"--kubelet-insecure-tls", "--kubelet-use-node-status-port", "--kubelet-preferred-address-types=InternalIP",
			"--metric-resolution=10s", "--kubelet-request-timeout=8s", // the finest that it allows
		}
	})
	host, port, err := net.SplitHostPort(server.Address)
	e.must(err)
	e.apply(strings.NewReader(fmt.Sprintf(metricsAPIService, host, port)))
	return server
}
