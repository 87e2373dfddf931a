package scaling

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/kubernetes"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"
	"k8s.io/utils/clock"
)

// placeholderLabel has the scheduler's name, on each object that asks for a node.
const placeholderLabel = "gradstable.github.io/placeholder"

// Cluster Autoscaler and Karpenter both serve this version.
var capacityBuffers = schema.GroupVersionResource{Group: "autoscaling.x-k8s.io", Version: "v1beta1", Resource: "capacitybuffers"}

// Placeholders says where requests for nodes are written.
type Placeholders struct {
	Client  kubernetes.Interface
	Dynamic dynamic.Interface
	// PreferBuffers writes CapacityBuffers where the cluster has that API, and not pods.
	PreferBuffers        bool
	Namespace, Scheduler string
}

// NewRequester returns a Requester that writes to p.
func NewRequester(clock clock.PassiveClock, p Placeholders) *Requester {
	return &Requester{clock: clock, write: p.write}
}

func (p Placeholders) write(ctx context.Context, requests map[string]request) error {
	meta := metav1.ObjectMeta{Namespace: p.Namespace, Labels: map[string]string{placeholderLabel: p.Scheduler}}
	// The chart has this Role only with the argument, so placeholders go with either.
	switch role, err := p.Client.RbacV1().Roles(p.Namespace).Get(ctx, p.Scheduler+"-nodes", metav1.GetOptions{}); {
	case err == nil:
		meta.OwnerReferences = []metav1.OwnerReference{{APIVersion: "rbac.authorization.k8s.io/v1", Kind: "Role", Name: role.Name, UID: role.UID}}
	case !apierrors.IsNotFound(err):
		return err
	}
	buffers, err := p.Dynamic.Resource(capacityBuffers).Namespace(p.Namespace).List(ctx, p.ours())
	switch {
	case apierrors.IsNotFound(err):
		return p.writePods(ctx, meta, requests)
	case err != nil:
		return err
	case p.PreferBuffers:
		return errors.Join(p.writeBuffers(ctx, meta, buffers, requests), p.writePods(ctx, meta, nil))
	}
	return errors.Join(p.writeBuffers(ctx, meta, buffers, nil), p.writePods(ctx, meta, requests))
}

func (p Placeholders) ours() metav1.ListOptions {
	return metav1.ListOptions{LabelSelector: placeholderLabel + "=" + p.Scheduler}
}

func (p Placeholders) writeBuffers(ctx context.Context, meta metav1.ObjectMeta, existing *unstructured.UnstructuredList, requests map[string]request) error {
	buffers := p.Dynamic.Resource(capacityBuffers).Namespace(p.Namespace)
	apply := metav1.PatchOptions{FieldManager: p.Scheduler, Force: new(true)}
	wanted := map[string]bool{}
	var errs []error
	for pool, r := range requests {
		meta.Name = p.Scheduler + "-" + pool
		wanted[meta.Name] = true
		buffer, err := buffers.Patch(ctx, meta.Name, types.ApplyPatchType, encode(map[string]any{
			"apiVersion": capacityBuffers.GroupVersion().String(), "kind": "CapacityBuffer", "metadata": meta,
			"spec": map[string]any{"podTemplateRef": map[string]string{"name": meta.Name}, "replicas": r.nodes},
		}), apply)
		if err == nil {
			template := &v1.PodTemplate{
				TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "PodTemplate"}, ObjectMeta: meta, Template: v1.PodTemplateSpec{Spec: *r.placeholder},
			}
			template.OwnerReferences = []metav1.OwnerReference{{APIVersion: buffer.GetAPIVersion(), Kind: buffer.GetKind(), Name: meta.Name, UID: buffer.GetUID()}}
			_, err = p.Client.CoreV1().PodTemplates(p.Namespace).Patch(ctx, meta.Name, types.ApplyPatchType, encode(template), apply)
		}
		errs = append(errs, err)
	}
	for _, buffer := range existing.Items {
		if !wanted[buffer.GetName()] {
			errs = append(errs, unlessGone(buffers.Delete(ctx, buffer.GetName(), metav1.DeleteOptions{})))
		}
	}
	return errors.Join(errs...)
}

// writePods makes pods that act as a CapacityBuffer's do. They name a scheduler that
// does not exist, so they are never bound, take no room and need no preemption.
func (p Placeholders) writePods(ctx context.Context, meta metav1.ObjectMeta, requests map[string]request) error {
	api := p.Client.CoreV1().Pods(p.Namespace)
	existing, err := api.List(ctx, p.ours())
	if err != nil {
		return err
	}
	wanted := map[string]*v1.Pod{}
	for pool, r := range requests {
		for i := range r.nodes {
			pod := &v1.Pod{ObjectMeta: meta, Spec: *r.placeholder}
			pod.Name, pod.Spec.SchedulerName = fmt.Sprintf("%s-%s-%d", p.Scheduler, pool, i), p.Scheduler+"-placeholder"
			wanted[pod.Name] = pod
		}
	}
	var errs []error
	for _, pod := range existing.Items {
		if wanted[pod.Name] == nil {
			errs = append(errs, unlessGone(api.Delete(ctx, pod.Name, metav1.DeleteOptions{})))
			continue
		}
		delete(wanted, pod.Name)
		errs = append(errs, p.markUnschedulable(ctx, &pod))
	}
	for _, pod := range wanted {
		if _, err = api.Create(ctx, pod, metav1.CreateOptions{}); err == nil {
			err = p.markUnschedulable(ctx, pod)
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// markUnschedulable sets the condition by which autoscalers find the pods to serve.
func (p Placeholders) markUnschedulable(ctx context.Context, pod *v1.Pod) error {
	if _, marked := podutil.GetPodCondition(&pod.Status, v1.PodScheduled); marked != nil {
		return nil
	}
	patch := encode(map[string]any{"status": v1.PodStatus{Conditions: []v1.PodCondition{{
		Type: v1.PodScheduled, Status: v1.ConditionFalse, Reason: v1.PodReasonUnschedulable, LastTransitionTime: metav1.Now(),
		Message: "This pod asks the autoscaler for an empty node, to keep the others under their target. It will not run.",
	}}}})
	_, err := p.Client.CoreV1().Pods(p.Namespace).Patch(ctx, pod.Name, types.StrategicMergePatchType, patch, metav1.PatchOptions{}, "status")
	return err
}

func encode(object any) []byte {
	text, _ := json.Marshal(object) // Objects of the API always encode.
	return text
}

func unlessGone(err error) error {
	if apierrors.IsNotFound(err) {
		return nil
	}
	return err
}
