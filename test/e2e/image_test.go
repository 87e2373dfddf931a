package e2e

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
)

func (e *env) docker(args ...string) string {
	e.t.Helper()
	// Not the test's context, which has ended when containers are removed.
	output, err := exec.Command("docker", args...).CombinedOutput()
	if err != nil {
		e.t.Fatalf("docker %s: %v\n%s", strings.Join(args, " "), err, output)
	}
	return strings.TrimSpace(string(output))
}

// volume returns Docker's flag for a read-only folder of files that any user may read.
func (e *env) volume(mountPath string, files map[string][]byte) string {
	e.t.Helper()
	dir := filepath.Join(e.t.TempDir(), "volume")
	e.must(os.Mkdir(dir, 0o755))
	for name, content := range files {
		e.must(os.WriteFile(filepath.Join(dir, name), content, 0o644))
	}
	return "--volume=" + dir + ":" + mountPath + ":ro"
}

// runReplica stands in for the kubelet: it runs the installed Deployment's
// container from an image, waits for its probes, and returns its ID.
func (e *env) runReplica(image string) string {
	e.t.Helper()
	deployment, config := e.installed(shippedNamespace, installName)
	spec := deployment.Spec.Template.Spec
	container := spec.Containers[0]
	token := e.tool("kubectl", "create", "token", spec.ServiceAccountName, "-n", shippedNamespace)
	server, err := url.Parse(e.config.Host)
	e.must(err)
	// The API server is on the host's loopback, so replicas share that and need a port each.
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	e.must(err)
	address := listener.Addr().(*net.TCPAddr)
	e.must(listener.Close())

	id := e.docker(append([]string{
		"run", "--detach", "--pull=never", "--network=host",
		"--read-only", "--cap-drop=ALL", "--security-opt=no-new-privileges",
		"--env=KUBERNETES_SERVICE_HOST=" + server.Hostname(), "--env=KUBERNETES_SERVICE_PORT=" + server.Port(),
		e.volume("/var/run/secrets/kubernetes.io/serviceaccount", map[string][]byte{"token": []byte(token), "ca.crt": e.config.CAData}),
		e.volume(container.VolumeMounts[0].MountPath, map[string][]byte{configKey: config}),
		image, "--bind-address=127.0.0.1", "--secure-port=" + strconv.Itoa(address.Port),
	}, container.Args...)...)
	e.t.Cleanup(func() {
		if e.t.Failed() {
			e.t.Logf("the container's last output:\n%s", e.docker("logs", "--tail=20", id))
		}
		e.docker("rm", "--force", id)
	})

	// The kubelet does not verify a probe's certificate either.
	prober := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}}
	for _, probe := range []*v1.Probe{container.LivenessProbe, container.ReadinessProbe} {
		e.eventually(func() error {
			if e.docker("inspect", "--format={{.State.Running}}", id) != "true" {
				e.t.Fatal("the container has ended")
			}
			response, err := prober.Get("https://" + address.String() + probe.HTTPGet.Path)
			if err != nil {
				return err
			}
			e.must(response.Body.Close())
			if response.StatusCode != http.StatusOK {
				return fmt.Errorf("%s answered %s", probe.HTTPGet.Path, response.Status)
			}
			return nil
		})
	}
	return id
}

func TestImage(t *testing.T) {
	image := os.Getenv("E2E_SCHEDULER_IMAGE")
	if image == "" {
		t.Skip("needs Docker: run `make e2e-image`")
	}
	e := newEmbeddedEnv(t)
	version := e.docker("run", "--rm", "--pull=never", "--network=none", image, "--version")
	if !strings.Contains(version, "GradStable") || !strings.Contains(version, "Kubernetes v1.") {
		t.Errorf("--version printed %q, want our release and Kubernetes'", version)
	}
	user, _, _ := strings.Cut(e.docker("image", "inspect", "--format={{.Config.User}}", image), ":")
	if id, err := strconv.Atoi(user); err != nil || id == 0 {
		t.Errorf("the image's user is %q; runAsNonRoot needs a number other than 0", user)
	}

	e.install()
	nodes := e.addNodes(4, "cpu=8 memory=32Gi")
	first := e.runReplica(image)
	firstHolder := e.leader(shippedNamespace, installName)
	second := e.runReplica(image)
	e.place(8, e.pod("cpu=1"))

	// As in a rollout: SIGTERM to the leader, and the standby takes over.
	e.docker("stop", first)
	if code := e.docker("inspect", "--format={{.State.ExitCode}}", first); code != "0" {
		t.Errorf("the leader ended with status %s on SIGTERM", code)
	}
	placed := e.place(8, e.pod("cpu=1"))
	if len(placed) != len(nodes) {
		t.Errorf("the second replica used only %v of %d equal nodes", placed, len(nodes))
	}
	if e.leader(shippedNamespace, installName) == firstHolder {
		t.Error("the stopped replica still holds the lease")
	}
	for _, id := range []string{first, second} {
		if log := e.docker("logs", id); strings.Contains(strings.ToLower(log), "forbidden") {
			t.Errorf("a replica was denied something:\n%s", log)
		}
	}
}
