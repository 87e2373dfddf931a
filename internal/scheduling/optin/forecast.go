package optin

import (
	"context"
	"sync"
	"time"

	registrationv1 "k8s.io/api/admissionregistration/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apiserver/pkg/admission"
	"k8s.io/apiserver/pkg/admission/plugin/cel"
	"k8s.io/apiserver/pkg/admission/plugin/webhook/matchconditions"
	"k8s.io/apiserver/pkg/authentication/user"
	"k8s.io/apiserver/pkg/cel/environment"
	"k8s.io/client-go/kubernetes"
	corelisters "k8s.io/client-go/listers/core/v1"
	"k8s.io/klog/v2"
)

const (
	// webhookPrefix comes before the scheduler's name in that of the webhook's configuration.
	webhookPrefix = "zz-"
	// readTimeout bounds the reading of the policy or the webhook.
	readTimeout = 10 * time.Second
)

var compiler = sync.OnceValue(func() cel.ConditionCompiler {
	return cel.NewConditionCompiler(environment.MustBaseEnvSet(environment.DefaultCompatibilityVersion()))
})

// Forecast foresees which new pods admission would send to a scheduler. A namespace's
// label is not enough: the policy or the webhook may be missing, or exclude the pod.
type Forecast struct {
	Client     kubernetes.Interface
	Namespaces corelisters.NamespaceLister
	Scheduler  string
}

// scope is what a policy or a webhook applies to.
type scope struct {
	namespaces, pods []*metav1.LabelSelector
	conditions       matchconditions.Matcher
	// verdicts has that of the conditions for each controller, as they are slow to evaluate.
	verdicts sync.Map
}

// Read asks the API server what is installed, and returns a test of a pod that is like
// the new one. The test asks nothing more, and is safe for concurrent use.
func (f Forecast) Read(ctx context.Context) func(*v1.Pod) bool {
	reading, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	s, err := f.webhook(reading)
	if err != nil {
		s, err = f.policy(reading)
	}
	if err != nil && !apierrors.IsNotFound(err) {
		klog.FromContext(ctx).Error(err, "Cannot read how namespaces opt in, so no pod of the default scheduler is moved")
	}
	return func(pod *v1.Pod) bool {
		namespace, err := f.Namespaces.Get(pod.Namespace)
		return s != nil && err == nil && selectAll(s.namespaces, namespace.Labels) && selectAll(s.pods, pod.Labels) && s.admits(ctx, pod)
	}
}

func (f Forecast) webhook(ctx context.Context) (*scope, error) {
	config, err := f.Client.AdmissionregistrationV1().MutatingWebhookConfigurations().Get(ctx, webhookPrefix+f.Scheduler, metav1.GetOptions{})
	if err != nil || len(config.Webhooks) == 0 {
		return nil, err
	}
	hook := config.Webhooks[0]
	return &scope{
		namespaces: []*metav1.LabelSelector{hook.NamespaceSelector}, pods: []*metav1.LabelSelector{hook.ObjectSelector},
		conditions: compile(hook.MatchConditions),
	}, nil
}

func (f Forecast) policy(ctx context.Context) (*scope, error) {
	api := f.Client.AdmissionregistrationV1()
	binding, err := api.MutatingAdmissionPolicyBindings().Get(ctx, f.Scheduler, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	policy, err := api.MutatingAdmissionPolicies().Get(ctx, binding.Spec.PolicyName, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	s := &scope{conditions: compile(policy.Spec.MatchConditions)}
	for _, match := range []*registrationv1.MatchResources{policy.Spec.MatchConstraints, binding.Spec.MatchResources} {
		if match != nil {
			s.namespaces, s.pods = append(s.namespaces, match.NamespaceSelector), append(s.pods, match.ObjectSelector)
		}
	}
	return s, nil
}

// compile prepares conditions as the API server does. One that fails matches nothing.
func compile(conditions []registrationv1.MatchCondition) matchconditions.Matcher {
	var expressions []cel.ExpressionAccessor
	for _, condition := range conditions {
		expressions = append(expressions, new(matchconditions.MatchCondition(condition)))
	}
	evaluator := compiler().CompileCondition(expressions, cel.OptionalVariableDeclarations{}, environment.StoredExpressions)
	return matchconditions.NewMatcher(evaluator, new(registrationv1.Ignore), "forecast", "admit", "opt-in")
}

func (s *scope) admits(ctx context.Context, like *v1.Pod) bool {
	owner := metav1.GetControllerOfNoCopy(like)
	if owner == nil {
		return s.evaluate(ctx, like)
	}
	verdict, known := s.verdicts.Load(owner.UID)
	if !known {
		verdict = s.evaluate(ctx, like)
		s.verdicts.Store(owner.UID, verdict)
	}
	return verdict.(bool)
}

// evaluate tries the conditions on the pod as its controller would send it.
func (s *scope) evaluate(ctx context.Context, like *v1.Pod) bool {
	pod := &v1.Pod{ObjectMeta: like.ObjectMeta, Spec: like.Spec}
	pod.Spec.NodeName, pod.Spec.SchedulerName = "", v1.DefaultSchedulerName
	kind, resource := v1.SchemeGroupVersion.WithKind("Pod"), v1.SchemeGroupVersion.WithResource("pods")
	request := &admission.VersionedAttributes{
		Attributes:    admission.NewAttributesRecord(pod, nil, kind, pod.Namespace, "", resource, "", admission.Create, nil, true, &user.DefaultInfo{}),
		VersionedKind: kind,
	}
	request.UpdateObject(pod)
	return s.conditions.Match(ctx, request, nil, nil).Matches
}

func selectAll(selectors []*metav1.LabelSelector, set labels.Set) bool {
	for _, selector := range selectors {
		if parsed, err := metav1.LabelSelectorAsSelector(selector); selector != nil && (err != nil || !parsed.Matches(set)) {
			return false
		}
	}
	return true
}
