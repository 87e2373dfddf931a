package rebalance

import (
	"context"

	admissionv1 "k8s.io/api/admissionregistration/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/kubernetes"
	corelisters "k8s.io/client-go/listers/core/v1"
	"k8s.io/klog/v2"
)

// optIn foresees which new pods the shipped admission policy would send to this
// scheduler. A namespace's label is not enough: the policy may be missing, or exclude it.
type optIn struct {
	client     kubernetes.Interface
	namespaces corelisters.NamespaceLister
	scheduler  string // which is the policy's name too
}

// read returns a test that holds until the next search, and asks the API server nothing.
func (o optIn) read(ctx context.Context) func(*v1.Pod) bool {
	matches, err := o.matches(ctx)
	if err != nil && !apierrors.IsNotFound(err) {
		klog.FromContext(ctx).Error(err, "Cannot read the admission policy, so no pod of the default scheduler is moved")
	}
	return func(pod *v1.Pod) bool {
		namespace, err := o.namespaces.Get(pod.Namespace)
		if err != nil || matches == nil {
			return false
		}
		for _, match := range matches {
			if match != nil && (!selects(match.NamespaceSelector, namespace.Labels) || !selects(match.ObjectSelector, pod.Labels)) {
				return false
			}
		}
		return true
	}
}

// matches returns what the policy and its binding apply to.
func (o optIn) matches(ctx context.Context) ([]*admissionv1.MatchResources, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	api := o.client.AdmissionregistrationV1()
	binding, err := api.MutatingAdmissionPolicyBindings().Get(ctx, o.scheduler, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	policy, err := api.MutatingAdmissionPolicies().Get(ctx, binding.Spec.PolicyName, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	return []*admissionv1.MatchResources{policy.Spec.MatchConstraints, binding.Spec.MatchResources}, nil
}

func selects(selector *metav1.LabelSelector, set labels.Set) bool {
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	return selector == nil || err == nil && parsed.Matches(set)
}
