package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/manifests"
)

const (
	// installName is what the shipped manifests call their objects.
	installName = "gradstable"
	// configKey is the configuration's name in its ConfigMap.
	configKey = "scheduler-config.yaml"
)

// runTool runs a program of bin/tools in the repository's root. It sees the
// given kubeconfig, never the user's.
func runTool(t testing.TB, kubeconfig, stdin, tool string, args ...string) (string, error) {
	t.Helper()
	binary, err := testcluster.Binary("tools/" + tool)
	if err != nil {
		t.Fatal(err)
	}
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), binary, args...)
	command.Dir = "../.."
	command.Env = []string{"KUBECONFIG=" + kubeconfig, "HOME=" + t.TempDir(), "PATH=" + os.Getenv("PATH")}
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(stdin), &stdout, &stderr
	if err := command.Run(); err != nil {
		return stdout.String(), fmt.Errorf("%s %s: %w\n%s", tool, strings.Join(args, " "), err, &stderr)
	}
	return stdout.String(), nil
}

// tool runs kubectl or helm against the test's cluster and returns its output.
func (e *env) tool(name string, args ...string) string {
	e.t.Helper()
	output, err := runTool(e.t, e.kubeconfig, "", name, args...)
	e.must(err)
	return output
}

// install follows docs/install.md. Pod Security's objections to a Deployment
// come as warnings, so those fail it too.
func (e *env) install() {
	e.t.Helper()
	e.tool("kubectl", "apply", "--warnings-as-errors", "-k", "manifests")
}

// installed returns a Deployment and the configuration that its pods mount.
func (e *env) installed(namespace, name string) (*appsv1.Deployment, []byte) {
	e.t.Helper()
	deployment, err := e.client.AppsV1().Deployments(namespace).Get(e.ctx, name, metav1.GetOptions{})
	e.must(err)
	mounted := deployment.Spec.Template.Spec.Volumes[0].ConfigMap.Name
	configMap, err := e.client.CoreV1().ConfigMaps(namespace).Get(e.ctx, mounted, metav1.GetOptions{})
	e.must(err)
	return deployment, []byte(configMap.Data[configKey])
}

// startInstalled stands in for the kubelet: it runs one replica of a Deployment
// as a process, with its configuration, flags and service account.
func (e *env) startInstalled(namespace, name string) *testcluster.Scheduler {
	e.t.Helper()
	deployment, config := e.installed(namespace, name)
	spec := deployment.Spec.Template.Spec
	kubeconfig, err := e.cluster.ServiceAccountKubeconfig(e.ctx, namespace, spec.ServiceAccountName)
	e.must(err)
	options := testcluster.SchedulerOptions{Config: config, Kubeconfig: kubeconfig, LeaderElect: true}
	for _, flag := range spec.Containers[0].Args {
		if !strings.HasPrefix(flag, "--config=") {
			options.Flags = append(options.Flags, flag)
		}
	}
	for _, volume := range spec.Volumes {
		if volume.Name == "webhook" {
			options.Flags = append(options.Flags, "--opt-in-webhook-cert-dir="+e.mountSecret(namespace, volume.Secret.SecretName))
		}
	}
	return e.startScheduler(options)
}

// mountSecret returns a folder with the files of a Secret.
func (e *env) mountSecret(namespace, name string) string {
	e.t.Helper()
	secret, err := e.client.CoreV1().Secrets(namespace).Get(e.ctx, name, metav1.GetOptions{})
	e.must(err)
	dir := e.t.TempDir()
	for file, content := range secret.Data {
		e.must(os.WriteFile(filepath.Join(dir, file), content, 0o600))
	}
	return dir
}

// useChart installs the chart with the given values, which may be empty, and runs
// one replica under its RBAC. The Deployment is scaled to nothing, so that no
// make-believe replica takes up room. A second call is an upgrade: stop the first
// replica, and expect to wait for its lease.
func (e *env) useChart(values string) *testcluster.Scheduler {
	e.t.Helper()
	rendered, err := render(e.t, values, "--set=replicas=0")
	e.must(err)
	e.applyShipped("namespace.yaml")
	e.apply(strings.NewReader(rendered))
	scheduler := e.startInstalled(shippedNamespace, installName)
	e.wantNoDenial(scheduler)
	return scheduler
}

// wantNoDenial checks, when the test ends, that the scheduler lacked no right.
// That otherwise shows only as a wait that times out.
func (e *env) wantNoDenial(scheduler *testcluster.Scheduler) {
	e.t.Cleanup(func() {
		// The log may quote what a quota has told a controller.
		log := strings.ReplaceAll(scheduler.Log(), "forbidden: exceeded quota", "")
		if denied := regexp.MustCompile(`(?i).*forbidden.*`).FindAllString(log, 5); denied != nil {
			e.t.Errorf("the scheduler was denied:\n%s", strings.Join(denied, "\n"))
		}
	})
}

// leader returns the holder of a lease, once it has one.
func (e *env) leader(namespace, name string) (holder string) {
	e.t.Helper()
	e.eventually(func() error {
		lease, err := e.client.CoordinationV1().Leases(namespace).Get(e.ctx, name, metav1.GetOptions{})
		if err != nil {
			return err
		}
		if lease.Spec.HolderIdentity == nil || *lease.Spec.HolderIdentity == "" {
			return errors.New("nobody holds the lease")
		}
		holder = *lease.Spec.HolderIdentity
		return nil
	})
	return holder
}

// leftovers lists what remains of an installation outside its namespace.
func (e *env) leftovers() string {
	e.t.Helper()
	const kinds = "clusterroles,clusterrolebindings,priorityclasses,rolebindings,flowschemas," +
		"mutatingadmissionpolicies,mutatingadmissionpolicybindings"
	return e.tool("kubectl", "get", kinds, "-n", metav1.NamespaceSystem, "-l", "app.kubernetes.io/name=gradstable", "-o", "name")
}

func TestManifestsInstallAndUninstall(t *testing.T) {
	e := newEmbeddedEnv(t)
	e.install()
	deployment, config := e.installed(shippedNamespace, installName)
	if !bytes.Equal(config, manifests.SchedulerConfig) {
		t.Errorf("the pods mount another configuration than the shipped one:\n%s", config)
	}

	// Do what the Deployment's controller would. This also needs the PriorityClass.
	template := deployment.Spec.Template
	pod := &v1.Pod{ObjectMeta: metav1.ObjectMeta{GenerateName: "replica-", Labels: template.Labels}, Spec: template.Spec}
	pods := e.client.CoreV1().Pods(shippedNamespace)
	replica, err := pods.Create(e.ctx, pod, metav1.CreateOptions{})
	e.must(err)
	if *replica.Spec.Priority <= 0 || replica.Spec.SchedulerName != v1.DefaultSchedulerName {
		t.Errorf("a replica has priority %d and scheduler %s; want a high one, and the default scheduler",
			*replica.Spec.Priority, replica.Spec.SchedulerName)
	}
	pod.Spec.SecurityContext = nil
	if _, err := pods.Create(e.ctx, pod, metav1.CreateOptions{}); err == nil || !strings.Contains(err.Error(), `PodSecurity "restricted`) {
		t.Errorf("the namespace does not enforce the restricted level: a pod that may run as root got %v", err)
	}

	if e.leftovers() == "" {
		t.Fatal("the installed objects lack the label that finds them")
	}
	// There is no controller to finish deleting the namespace.
	e.tool("kubectl", "delete", "--wait=false", "-k", "manifests")
	if left := e.leftovers(); left != "" {
		t.Errorf("uninstalling left:\n%s", left)
	}
}
