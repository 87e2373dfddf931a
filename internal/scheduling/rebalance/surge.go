package rebalance

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/scheduling/pods"
)

// A surge edits no workload. It takes the label pod-template-hash off the pod, so that its
// ReplicaSet lets it go and makes a replacement, while Services and budgets still select
// it. The pod is evicted once the Deployment is whole without it. Putting the label back
// undoes all that: the ReplicaSet adopts the pod, and deletes the one that is not ready.
const (
	hashLabel = appsv1.DefaultDeploymentUniqueLabelKey
	// surgeHashLabel keeps the value of that label meanwhile.
	surgeHashLabel = "gradstable.github.io/surge-hash"
	// surgedByAnnotation names the Lease that has the record of the move.
	surgedByAnnotation = "gradstable.github.io/surged-by"
)

// longestCause bounds what a Surge quotes of the API server, in bytes.
const longestCause = 160

// Surge is the part of a Move whose replacement starts first.
type Surge struct {
	Hash string `json:"hash"`
	// Deployment owns the pod meanwhile, so that deleting it deletes the pod too.
	Deployment metav1.OwnerReference `json:"deployment"`
	// Available is how many pods the Deployment had available, with this one.
	Available int `json:"available"`
	// Undo says why the move is being undone, and Failed that this is its workload's doing.
	Undo   string `json:"undo,omitempty"`
	Failed bool   `json:"failed,omitempty"`
}

func newSurge(pod *v1.Pod, c *pods.Controller, available int) *Surge {
	owner := metav1.OwnerReference{APIVersion: c.Parent.APIVersion, Kind: c.Parent.Kind, Name: c.Parent.Name, UID: c.Parent.UID}
	return &Surge{Hash: pod.Labels[hashLabel], Deployment: owner, Available: available}
}

func available(replicas []*v1.Pod, c *pods.Controller, now time.Time) (count int) {
	for _, pod := range replicas {
		if c.IsAvailable(pod, now) {
			count++
		}
	}
	return count
}

// followSurge follows a surge whose old pod still runs.
func (r *Rebalancer) followSurge(ctx context.Context, m Move, old *v1.Pod) error {
	now, c, released := r.clock.Now(), r.rules.Controller(m.Namespace, &m.Owner), old.Labels[hashLabel] == ""
	if r.evicted.Has(m.UID) { // The informer has yet to show it.
		return nil
	}
	if m.Surge.Undo != "" {
		return r.followUndo(ctx, m, old, &c)
	}
	// In a rollout the pods of any revision count, and after a scale-down fewer are enough.
	needed, deployment := m.Surge.Available, r.rules.Deployment(m.Namespace, &m.Surge.Deployment)
	if deployment != nil && deployment.Spec.Replicas != nil {
		needed = min(needed, int(*deployment.Spec.Replicas))
	}
	whole := released && available(r.indexed(m.Workload.String()), &c, now) >= needed

	// A ReplicaSet that a rollout has scaled down would delete the pod that it got back.
	canReturn := !released || whole || c.Replicas > available(r.podsOf(m.Controller), &c, now)
	if c.Gone {
		canReturn = deployment == nil
	}
	if why, failed := r.whyUndo(&m, old, &c, whole); why != "" && canReturn {
		next := r.record.clone()
		undoing := next.move(m.UID)
		undoing.Surge = &Surge{m.Surge.Hash, m.Surge.Deployment, m.Surge.Available, why, failed}
		if err := r.save(ctx, next); err != nil {
			return err
		}
		delete(r.retryAt, m.UID)
		return r.followUndo(ctx, *undoing, old, &c)
	}
	if released && !whole || now.Before(r.retryAt[m.UID]) || r.isPaused() {
		return nil
	}

	r.retryAt[m.UID] = now.Add(retry)
	ctx, cancel, err := r.lease.confirm(ctx)
	if err != nil {
		return err
	}
	defer cancel()
	if !released {
		return r.release(ctx, &m)
	}
	// A budget's status takes a moment to count the replacement, so a refusal is not final.
	if err := r.evict(ctx, &m); err != nil {
		r.report.logger.V(2).Info("An eviction failed, and will be tried again", "pod", klog.KObj(old), "err", err)
	}
	return nil
}

// whyUndo says why a surge should not go on, or is empty. Failed says that it would fail again.
func (r *Rebalancer) whyUndo(m *Move, old *v1.Pod, c *pods.Controller, whole bool) (why string, failed bool) {
	node, _ := r.nodes.Get(m.From) // It is nil if the node has gone.
	switch late := r.clock.Now().After(m.Deadline); {
	case r.isPaused():
		return "moves were paused", false
	case r.rules.AskedToStay(old, c, node) != "":
		return pods.DoNotMove + " was set", false
	case !r.settings.Surge:
		return "surge was switched off", false
	case c.CannotCreate != "" && r.replacement(m) == nil:
		return "its replacement was refused: " + c.CannotCreate[:min(len(c.CannotCreate), longestCause)], true
	case late && whole:
		return fmt.Sprintf("it could not be evicted within %v", r.settings.ReadyTimeout), true
	case late:
		return fmt.Sprintf("its replacement was not available within %v", r.settings.ReadyTimeout), true
	}
	return "", false
}

// followUndo ends a move once its pod is back with its ReplicaSet.
func (r *Rebalancer) followUndo(ctx context.Context, m Move, old *v1.Pod, c *pods.Controller) error {
	now := r.clock.Now()
	// The first time, the informer may not show yet that the pod was released.
	if tried := !r.retryAt[m.UID].IsZero(); tried && old.Labels[hashLabel] != "" && (c.Gone || metav1.GetControllerOfNoCopy(old) != nil) {
		return r.end(ctx, m, outcome{result: undone, why: m.Surge.Undo, isFault: m.Surge.Failed})
	}
	if now.Before(r.retryAt[m.UID]) {
		return nil
	}
	err := r.giveBack(ctx, old, m.Surge.Hash, m.Surge.Deployment.UID)
	if err == nil {
		r.retryAt[m.UID] = now.Add(retry)
	}
	return err
}

// release has the pod's ReplicaSet let it go.
func (r *Rebalancer) release(ctx context.Context, m *Move) error {
	r.retryAt[m.UID] = r.clock.Now().Add(retry)
	return r.patch(ctx, m.Namespace, m.Pod, map[string]any{
		"uid":             m.UID,
		"labels":          map[string]any{hashLabel: nil, surgeHashLabel: m.Surge.Hash},
		"annotations":     map[string]any{surgedByAnnotation: r.store.key()},
		"ownerReferences": []any{m.Surge.Deployment},
	})
}

// giveBack undoes release.
func (r *Rebalancer) giveBack(ctx context.Context, pod *v1.Pod, hash string, deployment types.UID) error {
	return r.patch(ctx, pod.Namespace, pod.Name, map[string]any{
		"uid":             pod.UID,
		"labels":          map[string]any{hashLabel: hash, surgeHashLabel: nil},
		"annotations":     map[string]any{surgedByAnnotation: nil},
		"ownerReferences": []any{map[string]any{"$patch": "delete", "uid": deployment}},
	})
}

// patch changes a pod's metadata. As a UID cannot change, one in the patch keeps it from a namesake.
func (r *Rebalancer) patch(ctx context.Context, namespace, name string, metadata map[string]any) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	patch, err := json.Marshal(map[string]any{"metadata": metadata})
	if err == nil {
		_, err = r.client.CoreV1().Pods(namespace).Patch(ctx, name, types.StrategicMergePatchType, patch, metav1.PatchOptions{})
	}
	if err != nil && !apierrors.IsNotFound(err) {
		return fmt.Errorf("changing the labels of pod %s/%s: %w", namespace, name, err)
	}
	return nil
}

// returnStrays gives back the pods in mid-surge of which the record has no move, as after it was deleted.
func (r *Rebalancer) returnStrays(ctx context.Context) error {
	for _, pod := range r.indexed(surgedKey) {
		if pod.Annotations[surgedByAnnotation] != r.store.key() || pod.DeletionTimestamp != nil || r.record.move(pod.UID) != nil {
			continue
		}
		var deployment types.UID
		for _, owner := range pod.OwnerReferences {
			if owner.Kind == "Deployment" {
				deployment = owner.UID
			}
		}
		if err := r.giveBack(ctx, pod, pod.Labels[surgeHashLabel], deployment); err != nil {
			return err
		}
	}
	return nil
}
