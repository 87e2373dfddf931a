package snapshot

import (
	"fmt"
	"maps"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	appsdefaults "k8s.io/kubernetes/pkg/apis/apps/v1"
	"k8s.io/utils/ptr"
)

// addRelated fills in the API server's defaults, but for a number of replicas: one
// that a file does not state is not known.
func (s *Snapshot) addRelated(obj runtime.Object, from origin) error {
	var err error
	switch obj := obj.(type) {
	case *appsv1.Deployment:
		replicas := obj.Spec.Replicas
		appsdefaults.SetDefaults_Deployment(obj)
		obj.Spec.Replicas = replicas
		err = s.slimController(obj, &obj.ObjectMeta, &obj.Spec.Template, from)
	case *appsv1.StatefulSet:
		replicas := obj.Spec.Replicas
		appsdefaults.SetDefaults_StatefulSet(obj)
		obj.Spec.Replicas = replicas
		err = s.slimController(obj, &obj.ObjectMeta, &obj.Spec.Template, from)
	case *appsv1.ReplicaSet:
		// A Deployment keeps ten old revisions, which make no pods.
		if ptr.Deref(obj.Spec.Replicas, 1) == 0 {
			obj.Spec.Template = v1.PodTemplateSpec{}
		}
		err = s.slimController(obj, &obj.ObjectMeta, &obj.Spec.Template, from)
	case *v1.ReplicationController:
		err = s.slimController(obj, &obj.ObjectMeta, obj.Spec.Template, from)
	case *v1.PersistentVolumeClaim:
		slimClaim(obj)
	case *policyv1.PodDisruptionBudget:
		if _, err = metav1.LabelSelectorAsSelector(obj.Spec.Selector); err != nil {
			err = fmt.Errorf("%s: %s: %w", from("spec", "selector"), identity(obj), err)
		}
	}
	if err == nil {
		s.Related = append(s.Related, obj)
	}
	return err
}

func (s *Snapshot) slimController(obj runtime.Object, meta *metav1.ObjectMeta, template *v1.PodTemplateSpec, from origin) error {
	slimAnnotations(meta)
	if template == nil {
		return nil
	}
	if len(template.Spec.Containers) == 0 {
		*template = v1.PodTemplateSpec{}
		return nil
	}
	inTemplate := func(path ...any) string { return from(append([]any{"spec", "template"}, path...)...) }
	if err := s.checkPodAmounts(obj, &template.Spec, inTemplate); err != nil {
		return err
	}
	slimTemplate(template)
	return nil
}

// perPodLabels are set by the StatefulSet controller and are not in its selector.
var perPodLabels = []string{appsv1.StatefulSetPodNameLabel, appsv1.PodIndexLabel, appsv1.ControllerRevisionHashLabelKey}

// InferRelated adds to Related the Namespaces and controllers that pods refer to
// but the input lacks, as "kubectl get nodes,pods" does. Without its controller,
// a Deployment's pod would lose the scheduler's default spreading. The selector
// is taken to be the labels that all of the controller's pods share. Likewise,
// a missing volume claim is known from the volume that is bound to it.
//
// An inferred controller has no number of replicas, and no containers in its template.
func (s *Snapshot) InferRelated() {
	selectors := map[string]map[string]string{}
	infer := func(obj runtime.Object) bool {
		id := identity(obj)
		if _, ok := s.seen[id]; ok {
			return false
		}
		s.see(id, sighting{where: "inferred"})
		s.Related = append(s.Related, obj)
		return true
	}
	for _, obj := range s.Related {
		if volume, ok := obj.(*v1.PersistentVolume); ok {
			if claim := inferredClaim(volume); claim != nil {
				infer(claim)
			}
		}
	}
	for _, pod := range s.Pods {
		infer(&v1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: pod.Namespace, Labels: map[string]string{v1.LabelMetadataName: pod.Namespace}}})
		owner := metav1.GetControllerOfNoCopy(pod)
		if owner == nil {
			continue
		}
		meta := metav1.ObjectMeta{Namespace: pod.Namespace, Name: owner.Name}
		labels := maps.Clone(pod.Labels)
		maps.DeleteFunc(labels, func(key, _ string) bool { return slices.Contains(perPodLabels, key) })
		var controller runtime.Object
		switch selector := (&metav1.LabelSelector{MatchLabels: labels}); owner.Kind {
		case "ReplicaSet":
			controller = &appsv1.ReplicaSet{ObjectMeta: meta, Spec: appsv1.ReplicaSetSpec{Selector: selector}}
		case "StatefulSet":
			controller = &appsv1.StatefulSet{ObjectMeta: meta, Spec: appsv1.StatefulSetSpec{Selector: selector}}
		case "ReplicationController":
			controller = &v1.ReplicationController{ObjectMeta: meta, Spec: v1.ReplicationControllerSpec{Selector: labels}}
		default:
			continue
		}
		if id := identity(controller); infer(controller) {
			selectors[id] = labels
		} else {
			maps.DeleteFunc(selectors[id], func(key, value string) bool { return labels[key] != value })
		}
	}
}
