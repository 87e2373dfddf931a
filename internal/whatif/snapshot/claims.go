package snapshot

import (
	"maps"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/sets"
	resourcehelper "k8s.io/component-helpers/resource"
	"k8s.io/utils/ptr"

	"github.com/gradstable/gradstable/internal/whatif/note"
)

// Placeable returns the pod without the claims that cannot be simulated, and
// notes it if it had any. A claim to a bound volume stays.
func (s *Snapshot) Placeable(pod *v1.Pod, notes *note.List) *v1.Pod {
	return s.claims().placeable(pod, notes)
}

// claims is what a snapshot tells of volumes and devices.
type claims struct {
	// volumes has the volume of each bound claim, by its namespace/name.
	volumes map[string]*v1.PersistentVolume
	// labelled counts the nodes with each label's key and value.
	labelled map[[2]string]int
	// devices are the extended resources that only device claims provide.
	devices sets.Set[v1.ResourceName]
}

func (s *Snapshot) claims() claims {
	c := claims{map[string]*v1.PersistentVolume{}, map[[2]string]int{}, sets.New[v1.ResourceName]()}
	volumes := map[string]*v1.PersistentVolume{}
	for _, obj := range s.Related {
		if volume, ok := obj.(*v1.PersistentVolume); ok {
			volumes[volume.Name] = volume
		}
	}
	for _, obj := range s.Related {
		if claim, ok := obj.(*v1.PersistentVolumeClaim); ok && claim.DeletionTimestamp == nil {
			c.volumes[Name(claim)] = volumes[claim.Spec.VolumeName]
		}
	}
	for _, pod := range s.Pods {
		c.devices.Insert(claimedResources(pod)...)
	}
	for _, node := range s.Nodes {
		for key, value := range node.Labels {
			c.labelled[[2]string{key, value}]++
		}
		for name, q := range node.Status.Allocatable {
			if !q.IsZero() {
				c.devices.Delete(name)
			}
		}
	}
	return c
}

// claimedResources returns the extended resources that a pod got by a device claim.
func claimedResources(pod *v1.Pod) []v1.ResourceName {
	var names []v1.ResourceName
	if status := pod.Status.ExtendedResourceClaimStatus; status != nil {
		for _, mapping := range status.RequestMappings {
			names = append(names, v1.ResourceName(mapping.ResourceName))
		}
	}
	return names
}

// bound returns the PersistentVolume behind a pod's volume, or nil.
func (c claims) bound(pod *v1.Pod, v v1.Volume) *v1.PersistentVolume {
	if v.PersistentVolumeClaim == nil {
		return nil
	}
	return c.volumes[pod.Namespace+"/"+v.PersistentVolumeClaim.ClaimName]
}

// pinned reports whether one of the pod's volumes is on a single node.
func (c claims) pinned(pod *v1.Pod) bool {
	oneNode := func(e v1.NodeSelectorRequirement) bool {
		return e.Operator == v1.NodeSelectorOpIn && len(e.Values) == 1 && c.labelled[[2]string{e.Key, e.Values[0]}] == 1
	}
	return slices.ContainsFunc(pod.Spec.Volumes, func(v v1.Volume) bool {
		volume := c.bound(pod, v)
		if volume == nil || volume.Spec.NodeAffinity == nil || volume.Spec.NodeAffinity.Required == nil {
			return false
		}
		terms := volume.Spec.NodeAffinity.Required.NodeSelectorTerms
		return len(terms) == 1 && slices.ContainsFunc(terms[0].MatchExpressions, oneNode)
	})
}

func (c claims) placeable(pod *v1.Pod, notes *note.List) *v1.Pod {
	// An ephemeral volume would be made anew, wherever the pod went.
	unknown := func(v v1.Volume) bool {
		return v.Ephemeral != nil || v.PersistentVolumeClaim != nil && c.bound(pod, v) == nil
	}
	claimed := claimedResources(pod)
	for name := range resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{}) {
		if c.devices.Has(name) || strings.HasPrefix(string(name), resourcev1.ResourceDeviceClassPrefix) {
			claimed = append(claimed, name)
		}
	}
	if slices.ContainsFunc(pod.Spec.Volumes, unknown) {
		notes.Add("Some pods are placed without regard to their volumes, which cannot be simulated unless bound and in the input", Name(pod))
		pod = pod.DeepCopy()
		pod.Spec.Volumes = slices.DeleteFunc(pod.Spec.Volumes, unknown)
	}
	if len(pod.Spec.ResourceClaims)+len(claimed) > 0 {
		notes.Add("Some pods are placed without regard to their device claims, which cannot be simulated", Name(pod))
		pod = pod.DeepCopy()
		pod.Spec.ResourceClaims, pod.Status.ExtendedResourceClaimStatus = nil, nil
		dropResources(pod, claimed)
	}
	return pod
}

func dropResources(pod *v1.Pod, names []v1.ResourceName) {
	lists := []v1.ResourceList{}
	for _, c := range slices.Concat(pod.Spec.InitContainers, pod.Spec.Containers) {
		lists = append(lists, c.Resources.Requests, c.Resources.Limits)
	}
	for _, status := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
		if lists = append(lists, status.AllocatedResources); status.Resources != nil {
			lists = append(lists, status.Resources.Requests, status.Resources.Limits)
		}
	}
	for _, list := range lists {
		maps.DeleteFunc(list, func(name v1.ResourceName, _ resource.Quantity) bool { return slices.Contains(names, name) })
	}
}

// inferredClaim returns the claim that a volume says it is bound to, or nil.
func inferredClaim(volume *v1.PersistentVolume) *v1.PersistentVolumeClaim {
	ref := volume.Spec.ClaimRef
	// A released volume still names its last claim, whose name may be in use again.
	if ref == nil || volume.Status.Phase == v1.VolumeReleased || volume.Status.Phase == v1.VolumeFailed {
		return nil
	}
	claim := &v1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Namespace: ref.Namespace, Name: ref.Name},
		Spec: v1.PersistentVolumeClaimSpec{
			VolumeName: volume.Name, AccessModes: volume.Spec.AccessModes, StorageClassName: &volume.Spec.StorageClassName,
		},
	}
	slimClaim(claim)
	return claim
}

// detach drops the attachments of the volumes of pods that will be placed again.
// They would count against the limit of a node that the pod has left.
func (s *Snapshot) detach(c claims, pods []*v1.Pod) {
	volumes := sets.New[string]()
	for _, pod := range pods {
		for _, v := range pod.Spec.Volumes {
			if volume := c.bound(pod, v); volume != nil {
				volumes.Insert(volume.Name)
			}
		}
	}
	s.Related = slices.DeleteFunc(slices.Clone(s.Related), func(obj runtime.Object) bool {
		attachment, ok := obj.(*storagev1.VolumeAttachment)
		return ok && volumes.Has(ptr.Deref(attachment.Spec.Source.PersistentVolumeName, ""))
	})
}
