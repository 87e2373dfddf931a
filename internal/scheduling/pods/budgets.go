package pods

import (
	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// budget is a PodDisruptionBudget with its selector parsed.
type budget struct {
	*policyv1.PodDisruptionBudget
	selector labels.Selector
}

func (j *Judge) budgetsIn(namespace string) []budget {
	budgets, known := j.budgetsByNamespace[namespace]
	if !known {
		all, _ := j.budgets.PodDisruptionBudgets(namespace).List(labels.Everything()) // A lister's List never fails.
		for _, b := range all {
			// For the Eviction API too, a selector that does not parse matches nothing.
			if selector, err := metav1.LabelSelectorAsSelector(b.Spec.Selector); err == nil {
				budgets = append(budgets, budget{b, selector})
			}
		}
		j.budgetsByNamespace[namespace] = budgets
	}
	return budgets
}

func (j *Judge) budgetsOf(pod *v1.Pod) (covering []budget) {
	for _, b := range j.budgetsIn(pod.Namespace) {
		if b.selector.Matches(labels.Set(pod.Labels)) {
			covering = append(covering, b)
		}
	}
	return covering
}

// selectorsIn returns the selectors of a namespace's Services and budgets.
func (j *Judge) selectorsIn(namespace string) []labels.Selector {
	selectors, known := j.selectorsByNamespace[namespace]
	if !known {
		services, _ := j.services.Services(namespace).List(labels.Everything()) // A lister's List never fails.
		for _, service := range services {
			selectors = append(selectors, labels.SelectorFromValidatedSet(service.Spec.Selector))
		}
		for _, b := range j.budgetsIn(namespace) {
			selectors = append(selectors, b.selector)
		}
		j.selectorsByNamespace[namespace] = selectors
	}
	return selectors
}

// byBudget foresees the Eviction API's answer. A workload's moves come one after
// another, so a budget that allows one allows them all.
func (j *Judge) byBudget(pod *v1.Pod) Verdict {
	budgets := j.budgetsOf(pod)
	if len(budgets) == 0 {
		return Verdict{}
	}
	if len(budgets) > 1 {
		return Verdict{StrictBudget, "the Eviction API refuses a pod that is under two"}
	}
	b := budgets[0]
	switch status := b.Status; {
	case status.ObservedGeneration < b.Generation:
		return Verdict{BudgetSpent, b.Name}
	case status.DisruptionsAllowed > 0:
		return Verdict{}
	case status.CurrentHealthy >= status.DesiredHealthy && j.Surges(pod): // The replacement makes one more.
		return Verdict{}
	case status.DesiredHealthy >= status.ExpectedPods:
		return Verdict{StrictBudget, b.Name}
	}
	return Verdict{BudgetSpent, b.Name}
}
