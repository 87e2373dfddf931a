package snapshot

import (
	"cmp"
	"encoding/json"

	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// skip notes a related object that cannot be used, and errs on the side of leaving
// its pods alone. A controller or a claim is not inferred in its place, so its pods
// are seen to lack one. A budget gives way to one that allows nothing.
func (s *Snapshot) skip(k *kind, text []byte, cause error) {
	s.Notes.Add("Objects that are malformed or repeated are skipped", cause.Error())
	var header struct {
		Metadata struct{ Name, Namespace string }
	}
	_ = json.Unmarshal(text, &header) // What cannot be read stays empty.
	obj := k.empty.DeepCopyObject()
	meta := obj.(metav1.Object)
	meta.SetName(cmp.Or(header.Metadata.Name, "unnamed"))
	meta.SetNamespace(s.namespaceOf(k, header.Metadata.Namespace))
	id := identity(obj)
	if _, repeated := s.seen[id]; repeated {
		return
	}
	s.see(id, sighting{where: "a malformed object"})
	if budget, ok := obj.(*policyv1.PodDisruptionBudget); ok {
		budget.Spec.Selector = selectorOrAll(text)
		s.Related = append(s.Related, budget)
	}
}

// selectorOrAll returns an object's selector, or if that is the malformed part,
// one of its whole namespace.
func selectorOrAll(text []byte) *metav1.LabelSelector {
	var obj struct {
		Spec struct{ Selector metav1.LabelSelector }
	}
	if json.Unmarshal(text, &obj) != nil {
		return &metav1.LabelSelector{}
	}
	if _, err := metav1.LabelSelectorAsSelector(&obj.Spec.Selector); err != nil {
		return &metav1.LabelSelector{}
	}
	return &obj.Spec.Selector
}
