package e2e

import (
	"context"
	"os"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

const (
	// patience bounds every wait. It is only ever used up by a failing test,
	// so it allows for a very busy machine.
	patience = 3 * time.Minute
	// pollInterval keeps polling cheap beside the servers under test.
	pollInterval = 200 * time.Millisecond
)

// An env is one test's view of a cluster. Its methods fail the test on error,
// and what they make is removed when the test ends.
type env struct {
	t          testing.TB
	ctx        context.Context
	client     kubernetes.Interface
	config     *rest.Config
	kubeconfig string
	namespace  string
	// cluster is nil when E2E_KUBECONFIG is set.
	cluster *testcluster.Cluster
	// kubelets says that the test's nodes have them, and that controllers run.
	kubelets bool
	// nodes are those that the test made, in order.
	nodes []string
}

// newEnv returns a fresh embedded cluster with no nodes and no scheduler, or
// else a fresh namespace in the cluster of E2E_KUBECONFIG.
func newEnv(t testing.TB, apiServerFlags ...string) *env {
	t.Helper()
	return newEnvWith(t, testcluster.Options{Flags: apiServerFlags})
}

// newRunningEnv is newEmbeddedEnv with controllers, and a kubelet for each node
// that the test adds: Deployments roll out, and pods run.
func newRunningEnv(t testing.TB, apiServerFlags ...string) *env {
	t.Helper()
	needEmbedded(t)
	return newEnvWith(t, testcluster.Options{Controllers: true, Flags: apiServerFlags})
}

func newEnvWith(t testing.TB, options testcluster.Options) *env {
	t.Helper()
	e := &env{t: t, ctx: t.Context(), kubeconfig: os.Getenv("E2E_KUBECONFIG"), kubelets: options.Controllers}
	var err error
	if e.kubeconfig == "" {
		e.cluster, err = testcluster.Start(e.ctx, options)
		e.must(err)
		t.Cleanup(e.cluster.Stop)
		e.client, e.config, e.kubeconfig = e.cluster.Client, e.cluster.Config, e.cluster.Kubeconfig
	} else {
		e.config, err = clientcmd.BuildConfigFromFlags("", e.kubeconfig)
		e.must(err)
		e.config.QPS = -1
		e.client, err = kubernetes.NewForConfig(e.config)
		e.must(err)
	}
	e.namespace = e.addNamespace(nil)
	return e
}

// newEmbeddedEnv is newEnv for a test that needs the cluster to itself.
func newEmbeddedEnv(t testing.TB, apiServerFlags ...string) *env {
	t.Helper()
	needEmbedded(t)
	return newEnv(t, apiServerFlags...)
}

// run is a subtest that shares the cluster, its nodes and the schedulers started
// so far. It has a namespace of its own, which is emptied when it ends.
func (e *env) run(name string, test func(*env)) {
	e.t.(*testing.T).Run(name, func(t *testing.T) {
		sub := *e
		sub.t, sub.ctx = t, t.Context()
		sub.namespace = sub.addNamespace(nil)
		defer sub.clear()
		test(&sub)
	})
}

func needEmbedded(t testing.TB) {
	t.Helper()
	if os.Getenv("E2E_KUBECONFIG") != "" {
		t.Skip("needs the embedded cluster, and E2E_KUBECONFIG is set")
	}
}

func (e *env) embedded() bool { return e.cluster != nil }

func (e *env) must(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Fatal(err)
	}
}

// eventually waits until check returns nil.
func (e *env) eventually(check func() error) {
	e.t.Helper()
	e.pollEvery(pollInterval, check)
}

func (e *env) pollEvery(interval time.Duration, check func() error) {
	e.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(interval) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			e.t.Fatalf("after %v: %v", patience, err)
		}
	}
}

// atEnd has remove undo something when the test ends, unless the whole
// cluster goes then.
func (e *env) atEnd(remove func(context.Context) error) {
	if e.embedded() {
		return
	}
	e.t.Cleanup(func() {
		// The test's own context has ended by now.
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		if err := remove(ctx); err != nil && !apierrors.IsNotFound(err) {
			e.t.Errorf("cleaning up: %v", err)
		}
	})
}

// addNamespace makes a namespace that is ready for pods, and returns its name.
func (e *env) addNamespace(labels map[string]string) string {
	e.t.Helper()
	core := e.client.CoreV1()
	namespace, err := core.Namespaces().Create(e.ctx,
		&v1.Namespace{ObjectMeta: metav1.ObjectMeta{GenerateName: "e2e-", Labels: labels}}, metav1.CreateOptions{})
	e.must(err)
	name := namespace.Name
	e.atEnd(func(ctx context.Context) error {
		// The namespace controller is slow, and the next test must not see this load.
		if err := core.Pods(name).DeleteCollection(ctx, *metav1.NewDeleteOptions(0), metav1.ListOptions{}); err != nil {
			return err
		}
		return core.Namespaces().Delete(ctx, name, metav1.DeleteOptions{})
	})
	// Pods are refused until this exists, and its controller may be slow or absent.
	account := &v1.ServiceAccount{ObjectMeta: metav1.ObjectMeta{Name: "default"}}
	if _, err := core.ServiceAccounts(name).Create(e.ctx, account, metav1.CreateOptions{}); !apierrors.IsAlreadyExists(err) {
		e.must(err)
	}
	return name
}
