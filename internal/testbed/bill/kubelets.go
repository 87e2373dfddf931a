package bill

import (
	"context"
	"encoding/json"
	"time"

	"golang.org/x/sync/errgroup"
	coordinationv1 "k8s.io/api/coordination/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"
)

const (
	// podStart is how long a bound pod takes to be Ready.
	podStart = 2 * time.Second
	// heartbeat is a kubelet's. After five that are missed, its node counts as lost.
	heartbeat = 10 * time.Second
)

// kubelets stands in for the kubelet of every node, as kwok does: it makes nodes and
// bound pods Ready, and ends the pods that are deleted.
type kubelets struct {
	client kubernetes.Interface
	// next tells when a node's heartbeat, or a pod's start, is due.
	next map[types.UID]time.Time
}

func (k *kubelets) step(ctx context.Context, now time.Time, nodes []*v1.Node, pods []*v1.Pod) error {
	var calls errgroup.Group
	start := func(call func() error) {
		calls.Go(func() error {
			if err := call(); !apierrors.IsNotFound(err) {
				return err
			}
			return nil
		})
	}
	for _, node := range nodes {
		if due, known := k.next[node.UID]; !known || now.After(due) {
			k.next[node.UID] = now.Add(heartbeat)
			start(func() error { return k.report(ctx, node, !known) })
		}
	}
	for _, pod := range pods {
		switch due, known := k.next[pod.UID]; {
		case pod.Spec.NodeName == "":
		case pod.DeletionTimestamp != nil:
			start(func() error {
				return k.client.CoreV1().Pods(pod.Namespace).Delete(ctx, pod.Name, *metav1.NewDeleteOptions(0))
			})
		case !known:
			k.next[pod.UID] = now.Add(podStart)
		case now.After(due) && !isReady(pod):
			start(func() error { return k.makeReady(ctx, pod, due.Add(-podStart)) })
		}
	}
	return calls.Wait()
}

func (k *kubelets) report(ctx context.Context, node *v1.Node, first bool) error {
	leases := k.client.CoordinationV1().Leases(v1.NamespaceNodeLease)
	renewed := coordinationv1.LeaseSpec{RenewTime: new(metav1.NowMicro())}
	if !first {
		_, err := leases.Patch(ctx, node.Name, types.MergePatchType, patchOf("spec", renewed), metav1.PatchOptions{})
		return err
	}
	if _, err := leases.Create(ctx, &coordinationv1.Lease{ObjectMeta: metav1.ObjectMeta{Name: node.Name}, Spec: renewed}, metav1.CreateOptions{}); err != nil {
		return err
	}
	_, err := k.client.CoreV1().Nodes().PatchStatus(ctx, node.Name, patchOf("status", map[string]any{
		"phase":      v1.NodeRunning,
		"capacity":   node.Status.Allocatable, // The provider puts its first pods' requests there.
		"conditions": []v1.NodeCondition{{Type: v1.NodeReady, Status: v1.ConditionTrue, LastHeartbeatTime: metav1.Now()}},
	}))
	return err
}

func (k *kubelets) makeReady(ctx context.Context, pod *v1.Pod, started time.Time) error {
	patch := patchOf("status", v1.PodStatus{
		Phase: v1.PodRunning, StartTime: new(metav1.NewTime(started)),
		Conditions: []v1.PodCondition{{Type: v1.PodReady, Status: v1.ConditionTrue, LastTransitionTime: metav1.Now()}},
	})
	_, err := k.client.CoreV1().Pods(pod.Namespace).Patch(ctx, pod.Name, types.StrategicMergePatchType, patch, metav1.PatchOptions{}, "status")
	return err
}

func patchOf(field string, value any) []byte {
	patch, _ := json.Marshal(map[string]any{field: value}) // Objects of the API always encode.
	return patch
}
