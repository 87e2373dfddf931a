// Package testcluster runs a throwaway Kubernetes control plane: real etcd and a
// real kube-apiserver with RBAC, on loopback, and schedulers against it.
//
// By default there are no kubelets and no controllers. A Node keeps the status
// that it is created with, a bound pod stays Pending, and only a grace period of
// zero deletes a bound pod. With Options.Controllers and AddNodes, pods run.
//
// The servers are child processes, built from hack/controlplane and
// hack/podrunner, so importers link client-go alone. The processes and their
// files go when the importer does, however it ends.
package testcluster

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
)

const (
	loopback = "127.0.0.1"
	// etcdSocket is where, in the cluster's directory, hack/controlplane listens.
	etcdSocket = "etcd.sock"
	// longestSocket is the longest path of a socket in that directory.
	longestSocket = "kubelet-1000/pod-resources/kubelet.sock"
	// maxSocketPath is the limit on macOS, which is below Linux's.
	maxSocketPath = 103
)

// Options changes how a cluster runs. The zero value suits tests.
type Options struct {
	// Lean switches off the admission plugins that a replay of plain pods has
	// no use for, and which cost time on every request.
	Lean bool
	// Controllers runs kube-controller-manager, which AddNodes needs. As in any
	// cluster, a Node that has no kubelet is then tainted as not ready.
	Controllers bool
	// MoreControllers names some to run beside those that bear on where pods run.
	MoreControllers []string
	// Flags are added to kube-apiserver's command line.
	Flags []string
}

// A Cluster is a running control plane.
type Cluster struct {
	// Dir holds the cluster's files, and is removed with it.
	Dir string
	// Kubeconfig is the path of an administrator's kubeconfig.
	Kubeconfig string
	// Config and Client are the administrator's, with no rate limit.
	Config *rest.Config
	Client kubernetes.Interface

	binary                       string
	flags                        []string
	etcd, apiServer, controllers *process

	mu       sync.Mutex
	kubelets []kubelet // the stopped ones too
}

// Start starts a cluster and waits until it is ready. The context bounds the
// start only; the caller must call Stop.
func Start(ctx context.Context, options Options) (*Cluster, error) {
	binary, err := Binary("controlplane")
	if err != nil {
		return nil, err
	}
	name := "gradstable-" + strings.ToLower(rand.Text()[:10])
	dir, err := filepath.Abs(filepath.Join(os.TempDir(), name))
	if err != nil {
		return nil, err
	}
	if len(filepath.Join(dir, longestSocket)) > maxSocketPath {
		dir = filepath.Join("/tmp", name)
	}
	c := &Cluster{Dir: dir, binary: binary}
	if err := c.start(ctx, options); err != nil {
		c.Stop()
		return nil, fmt.Errorf("starting the embedded cluster: %w", err)
	}
	return c, nil
}

func (c *Cluster) start(ctx context.Context, options Options) (err error) {
	if c.etcd, err = c.startServer("etcd", c.Dir); err != nil {
		return err
	}
	socket := c.path(etcdSocket)
	err = c.etcd.await(ctx, func(context.Context) error {
		_, err := os.Stat(socket)
		return err
	})
	if err != nil {
		return err
	}

	port, err := FreePort()
	if err != nil {
		return err
	}
	if err := c.issueCredentials("https://" + net.JoinHostPort(loopback, port)); err != nil {
		return err
	}
	var disabled []string
	if !options.Controllers {
		// Nothing would create a namespace's service account, or lift a new node's not-ready taint.
		disabled = append(disabled, "ServiceAccount", "TaintNodesByCondition")
	}
	if options.Lean {
		disabled = append(disabled, "LimitRanger", "ResourceQuota", "PodSecurity", "RuntimeClass", "DefaultTolerationSeconds",
			"MutatingAdmissionWebhook", "ValidatingAdmissionWebhook", "MutatingAdmissionPolicy", "ValidatingAdmissionPolicy")
	}
	c.flags = []string{
		"--etcd-servers=unix://" + socket,
		"--bind-address=" + loopback,
		"--advertise-address=" + loopback,
		"--secure-port=" + port,
		"--endpoint-reconciler-type=none", // The others refuse a loopback address.
		"--tls-cert-file=" + c.path(certificateFile),
		"--tls-private-key-file=" + c.path(certificateKeyFile),
		// Nobody holds a client certificate, but a scheduler logs errors until
		// the API server publishes these authorities.
		"--client-ca-file=" + c.path(certificateFile),
		"--requestheader-client-ca-file=" + c.path(certificateFile),
		"--requestheader-allowed-names=front-proxy",
		"--token-auth-file=" + c.path(tokenFile),
		"--authorization-mode=RBAC",
		"--service-account-issuer=https://kubernetes.default.svc",
		"--service-account-key-file=" + c.path(signingKeyFile),
		"--service-account-signing-key-file=" + c.path(signingKeyFile),
		"--service-cluster-ip-range=10.96.0.0/16",
		"--disable-admission-plugins=" + strings.Join(disabled, ","),
		"--enable-priority-and-fairness=false", // There is nobody to be fair to.
	}
	c.flags = append(c.flags, options.Flags...)
	if err := c.startAPIServer(ctx); err != nil || !options.Controllers {
		return err
	}
	return c.startControllers(ctx, options.MoreControllers)
}

// startServer runs one of the two servers in the control plane's binary.
func (c *Cluster) startServer(name string, args ...string) (*process, error) {
	// Memory is traded for CPU, which the scheduler under test needs more.
	env := []string{"GOGC=400", "GOMEMLIMIT=3GiB"}
	return startProcess(name, c.binary, append([]string{name}, args...), env, nil)
}

func (c *Cluster) startAPIServer(ctx context.Context) (err error) {
	if c.apiServer, err = c.startServer("kube-apiserver", c.flags...); err != nil {
		return err
	}
	return c.apiServer.await(ctx, func(ctx context.Context) error {
		if err := c.Client.Discovery().RESTClient().Get().AbsPath("/readyz").Do(ctx).Error(); err != nil {
			return err
		}
		// Readiness does not wait for the built-in namespaces.
		_, err := c.Client.CoreV1().Namespaces().Get(ctx, metav1.NamespaceDefault, metav1.GetOptions{})
		return err
	})
}

// RestartAPIServer kills the API server, as a crash would, starts another on
// the same address and the same etcd, and waits until it is ready.
func (c *Cluster) RestartAPIServer(ctx context.Context) error {
	c.apiServer.kill()
	return c.startAPIServer(ctx)
}

// Stop ends the control plane and the kubelets, and removes their files. Stop
// the cluster's schedulers first.
func (c *Cluster) Stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, k := range c.kubelets {
		k.kill()
	}
	if c.controllers != nil {
		c.controllers.kill()
	}
	if c.apiServer != nil {
		c.apiServer.kill()
	}
	if c.etcd != nil {
		c.etcd.stop()
		// etcd has done this, unless it was killed.
		_ = os.RemoveAll(c.Dir)
	}
}

func (c *Cluster) path(name string) string { return filepath.Join(c.Dir, name) }

// FreePort returns a loopback port that was free a moment ago.
func FreePort() (string, error) {
	listener, err := net.Listen("tcp", net.JoinHostPort(loopback, "0"))
	if err != nil {
		return "", err
	}
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port), listener.Close()
}
