package testcluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// controllers are those of kube-controller-manager that bear on where pods run.
var controllers = []string{
	"deployment-controller", "replicaset-controller", "statefulset-controller", "daemonset-controller", "job-controller",
	"disruption-controller", "garbage-collector-controller", "pod-garbage-collector-controller", "namespace-controller",
	"node-lifecycle-controller", "taint-eviction-controller", "resourceclaim-controller",
	"persistentvolume-binder-controller", "persistentvolumeclaim-protection-controller",
	"serviceaccount-controller", "root-ca-certificate-publisher-controller",
}

// startRunner runs one of the two programs in hack/podrunner.
func startRunner(title string, args ...string) (*process, error) {
	binary, err := Binary("podrunner")
	if err != nil {
		return nil, err
	}
	return startProcess(title, binary, args, []string{"GOGC=200"}, dieWithParent())
}

func (c *Cluster) startControllers(ctx context.Context, more []string) (err error) {
	const name = "kube-controller-manager"
	c.controllers, err = startRunner(name, name,
		"--kubeconfig="+c.Kubeconfig,
		"--controllers="+strings.Join(slices.Concat(controllers, more), ","),
		"--secure-port=0", // It listens nowhere.
		"--leader-elect=false",
		"--root-ca-file="+c.path(certificateFile),
		"--flex-volume-plugin-dir="+c.path("volume-plugins"),
		"--horizontal-pod-autoscaler-sync-period=1s",
		"--kube-api-qps=1000", "--kube-api-burst=1000",
	)
	if err != nil {
		return err
	}
	return c.controllers.await(ctx, func(ctx context.Context) error {
		_, err := c.Client.CoreV1().ServiceAccounts(metav1.NamespaceDefault).Get(ctx, "default", metav1.GetOptions{})
		return err
	})
}

// AddNodes creates the nodes, starts a kubelet for each, and waits until pods
// can be placed on them. A kubelet reports its Node's capacity and allocatable
// resources as given, and admits pods by them. It needs Options.Controllers.
//
// The kubelets listen on no port. They publish a loopback address, and the
// port in the given status, where a test may serve metrics in their name.
func (c *Cluster) AddNodes(ctx context.Context, nodes ...*v1.Node) error {
	if c.controllers == nil {
		return errors.New("kubelets need Options.Controllers")
	}
	started := make([]*process, len(nodes))
	for i, node := range nodes {
		var err error
		if started[i], err = c.startKubelet(ctx, node.DeepCopy()); err != nil {
			return fmt.Errorf("adding node %s: %w", node.Name, err)
		}
	}
	for i, kubelet := range started {
		if err := kubelet.await(ctx, func(ctx context.Context) error { return c.nodeReady(ctx, nodes[i].Name) }); err != nil {
			return err
		}
	}
	return nil
}

func (c *Cluster) startKubelet(ctx context.Context, node *v1.Node) (*process, error) {
	node.Status.Conditions = nil
	node.Status.Addresses = []v1.NodeAddress{{Type: v1.NodeInternalIP, Address: loopback}}
	if _, err := c.Client.CoreV1().Nodes().Create(ctx, node, metav1.CreateOptions{}); err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	// A node's name could make the path of the kubelet's sockets too long.
	dir := c.path("kubelet-" + strconv.Itoa(len(c.kubelets)))
	p, err := startRunner("the kubelet of "+node.Name, "kubelet", c.Kubeconfig, dir, node.Name)
	if err == nil {
		c.kubelets = append(c.kubelets, kubelet{p, node.Name})
	}
	return p, err
}

type kubelet struct {
	*process
	node string
}

func (c *Cluster) nodeReady(ctx context.Context, name string) error {
	node, err := c.Client.CoreV1().Nodes().Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return err
	}
	// Admission taints a new node, until a controller has heard from its kubelet.
	if slices.ContainsFunc(node.Spec.Taints, func(t v1.Taint) bool { return t.Key == v1.TaintNodeNotReady }) ||
		!slices.ContainsFunc(node.Status.Conditions, func(c v1.NodeCondition) bool { return c.Type == v1.NodeReady && c.Status == v1.ConditionTrue }) {
		return fmt.Errorf("node %s is not ready", name)
	}
	return nil
}

// StopKubelet kills a node's kubelet, as a loss of power would. The Node stays.
func (c *Cluster) StopKubelet(node string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, k := range c.kubelets {
		if k.node == node {
			k.kill()
		}
	}
}

// RemoveNode kills a node's kubelet and deletes the Node. The controllers take
// about a minute to delete the pods that were left on it.
func (c *Cluster) RemoveNode(ctx context.Context, node string) error {
	c.StopKubelet(node)
	return c.Client.CoreV1().Nodes().Delete(ctx, node, metav1.DeleteOptions{})
}

// KubeletLog returns all that a node's kubelets have printed.
func (c *Cluster) KubeletLog(node string) (log string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, k := range c.kubelets {
		if k.node == node {
			log += k.output()
		}
	}
	return log
}
