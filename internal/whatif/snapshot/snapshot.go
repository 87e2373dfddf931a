// Package snapshot reads the nodes and pods of a cluster, from its API server or
// from files as kubectl prints them, and turns them into a scenario.
package snapshot

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	defaults "k8s.io/kubernetes/pkg/apis/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/usage/source"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Finished is the What of the note on pods that have succeeded or failed.
const Finished = "Finished pods are ignored"

// Snapshot is a cluster at one moment.
type Snapshot struct {
	Nodes []*v1.Node
	// Pods are those that have not finished.
	Pods []*v1.Pod
	// Related are the objects of the other kinds that the scheduler's plugins and the
	// rules for moves look up. Fill hands them over.
	Related []runtime.Object
	// Use has the NodeMetrics and PodMetrics of files.
	Use source.Dump
	// Notes tell what was left out or changed.
	Notes note.List
	// DefaultNamespace, if set, replaces "default" for objects read without one.
	DefaultNamespace string

	// seen tells where each kind/namespace/name came from.
	seen     map[string]sighting
	kinds    map[string]bool // in lower case
	finished int
	// file is the file being read, and folder is set if it was found in one.
	file   string
	folder bool
}

type sighting struct {
	where, file string
	uid         types.UID
}

// origin tells where an object, or the field at a path within it, came from.
type origin func(path ...any) string

// identity returns an object's kind and name, such as "Pod default/web".
func identity(obj runtime.Object) string {
	return kindName(obj) + " " + Name(obj.(metav1.Object))
}

// Name returns namespace/name, or the name of an object outside namespaces.
func Name(obj metav1.Object) string {
	if obj.GetNamespace() == "" {
		return obj.GetName()
	}
	return obj.GetNamespace() + "/" + obj.GetName()
}

// add checks an object, fills in the API server's defaults and keeps what the
// scheduler reads of it.
func (s *Snapshot) add(k *kind, obj runtime.Object, from origin) error {
	meta := obj.(metav1.Object)
	if meta.GetName() == "" && meta.GetGenerateName() != "" {
		meta.SetName(fmt.Sprintf("%s%d", meta.GetGenerateName(), len(s.seen)))
	}
	if meta.GetName() == "" {
		return fmt.Errorf("%s: metadata.name is missing", from())
	}
	meta.SetNamespace(s.namespaceOf(k, meta.GetNamespace()))
	id := identity(obj)
	// Names are printed, and must not steer a terminal or break a table.
	if strings.ContainsFunc(id, unicode.IsControl) {
		return fmt.Errorf("%s: %q has a control character in its name", from("metadata", "name"), id)
	}
	if first, ok := s.seen[id]; ok {
		// A support bundle has each pod in its namespace's list, and beside its logs.
		if s.folder && first.file != s.file && first.uid == meta.GetUID() {
			s.Notes.Add("Objects that are in several files are read from the first", id)
			return nil
		}
		return fmt.Errorf("%s: duplicate %s, first at %s", from(), id, first.where)
	}
	meta.SetManagedFields(nil)

	var err error
	switch obj := obj.(type) {
	case *v1.Node:
		err = s.addNode(obj, from)
	case *v1.Pod:
		err = s.addPod(obj, from)
	default:
		err = s.addRelated(obj, from)
	}
	if err == nil {
		s.see(id, sighting{from(), s.file, meta.GetUID()})
	}
	return err
}

func (s *Snapshot) see(id string, at sighting) {
	if s.seen == nil {
		s.seen = map[string]sighting{}
	}
	s.seen[id] = at
}

func (s *Snapshot) namespaceOf(k *kind, stated string) string {
	if k.clusterScoped {
		return ""
	}
	return cmp.Or(stated, s.DefaultNamespace, metav1.NamespaceDefault)
}

func (s *Snapshot) addNode(node *v1.Node, from origin) error {
	if len(s.Nodes) == scenario.MaxNodes {
		return fmt.Errorf("%s: %w", from(), errTooManyNodes)
	}
	if err := errors.Join(
		s.checkAmounts(node, node.Status.Allocatable, from, "status", "allocatable"),
		s.checkAmounts(node, node.Status.Capacity, from, "status", "capacity"),
	); err != nil {
		return err
	}
	defaults.SetObjectDefaults_Node(node)
	if node.Status.Allocatable.Pods().IsZero() {
		s.Notes.Add("Some nodes allow no pods, as status.allocatable.pods is 0 or missing", node.Name)
	}
	s.Nodes = append(s.Nodes, node)
	return nil
}

var (
	errTooManyNodes = fmt.Errorf("more than the limit of %d nodes", scenario.MaxNodes)
	errTooManyPods  = fmt.Errorf("more than the limit of %d pods", scenario.MaxPods)
)

func (s *Snapshot) addPod(pod *v1.Pod, from origin) error {
	if len(s.Pods)+s.finished == scenario.MaxPods {
		return fmt.Errorf("%s: %w", from(), errTooManyPods)
	}
	if pod.Status.Phase == v1.PodSucceeded || pod.Status.Phase == v1.PodFailed {
		s.finished++
		s.Notes.Add(Finished, Name(pod))
		return nil
	}
	if len(pod.Spec.Containers) == 0 {
		return fmt.Errorf("%s: %s has no containers; is the file cut off?", from("spec"), identity(pod))
	}
	if gone := pod.DeletionTimestamp; gone != nil && gone.Before(&pod.CreationTimestamp) {
		return fmt.Errorf("%s: %s is deleted before it is created", from("metadata", "deletionTimestamp"), identity(pod))
	}
	if err := s.checkPodAmounts(pod, &pod.Spec, from); err != nil {
		return err
	}
	defaults.SetObjectDefaults_Pod(pod)
	slimPod(pod)
	s.Pods = append(s.Pods, pod)
	return nil
}

// checkPodAmounts checks the spec of a pod, or that of a controller's template.
func (s *Snapshot) checkPodAmounts(obj runtime.Object, spec *v1.PodSpec, from origin) error {
	errs := []error{s.checkAmounts(obj, spec.Overhead, from, "spec", "overhead")}
	check := func(r *v1.ResourceRequirements, path ...any) {
		errs = append(errs,
			s.checkAmounts(obj, r.Requests, from, append(path, "resources", "requests")...),
			s.checkAmounts(obj, r.Limits, from, append(path, "resources", "limits")...))
	}
	if spec.Resources != nil {
		check(spec.Resources, "spec")
	}
	for i := range spec.InitContainers {
		check(&spec.InitContainers[i].Resources, "spec", "initContainers", i)
	}
	for i := range spec.Containers {
		check(&spec.Containers[i].Resources, "spec", "containers", i)
	}
	return errors.Join(errs...)
}

// checkAmounts refuses what is surely a slip. If an API server has accepted the
// object, then the slip is a fact about the cluster, and it is only noted.
func (s *Snapshot) checkAmounts(obj runtime.Object, list v1.ResourceList, from origin, path ...any) error {
	for name, q := range list {
		err := scenario.CheckQuantity(name, q)
		if err == nil && !scenario.IsResource(string(name)) && name != v1.ResourcePods && !strings.HasPrefix(string(name), v1.ResourceAttachableVolumesPrefix) {
			err = fmt.Errorf("%q is not a resource that the scheduler knows", name)
		}
		if err == nil {
			continue
		}
		err = fmt.Errorf("%s: %s: %w", from(append(path, string(name))...), identity(obj), err)
		if q.Sign() < 0 || obj.(metav1.Object).GetResourceVersion() == "" {
			return err
		}
		s.Notes.Add("Some odd amounts are taken as they are", err.Error())
	}
	return nil
}
