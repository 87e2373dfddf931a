package pods

import (
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// proxyVolumes has the emptyDirs on disk that a service mesh gives its proxy, by the name
// of that container. They hold sockets and certificates, which a new proxy makes again.
var proxyVolumes = map[string][]string{
	"istio-proxy":      {"istio-data", "istio-envoy", "workload-socket", "credential-socket", "workload-certs"},
	"linkerd-proxy":    {"linkerd-proxy-init-xtables-lock", "linkerd-identity-end-entity"},
	"kuma-sidecar":     {"kuma-sidecar-tmp", "kuma-init-tmp"},
	"consul-dataplane": {"consul-connect-inject-data", "envoy-access-logs"},
}

// localData names a volume whose data an eviction would lose, unless the pod has
// declared that safe. It returns "" if there is none.
func localData(pod *v1.Pod) string {
	if pod.Annotations[safeToEvict] == "true" {
		return ""
	}
	for i := range pod.Spec.Volumes {
		volume := &pod.Spec.Volumes[i]
		var kind string
		switch {
		case volume.EmptyDir != nil && volume.EmptyDir.Medium != v1.StorageMediumMemory && !isProxys(pod, volume.Name):
			kind = "emptyDir"
		case volume.HostPath != nil:
			kind = "hostPath"
		case volume.Ephemeral != nil:
			kind = "ephemeral volume"
		default:
			continue
		}
		if !slices.Contains(strings.Split(pod.Annotations[safeToEvictVolumes], ","), volume.Name) {
			return kind + " " + volume.Name
		}
	}
	return ""
}

// isProxys reports whether a volume is a mesh proxy's own: no other container mounts
// it, or it has one of the names that the mesh gives.
func isProxys(pod *v1.Pod, volume string) bool {
	var byProxy, byOthers bool
	for _, containers := range [][]v1.Container{pod.Spec.InitContainers, pod.Spec.Containers} {
		for i := range containers {
			own, isProxy := proxyVolumes[containers[i].Name]
			if slices.Contains(own, volume) {
				return true
			}
			if slices.ContainsFunc(containers[i].VolumeMounts, func(m v1.VolumeMount) bool { return m.Name == volume }) {
				byProxy = byProxy || isProxy
				byOthers = byOthers || !isProxy
			}
		}
	}
	return byProxy && !byOthers
}

func claimNames(pod *v1.Pod) (names []string) {
	for i := range pod.Spec.Volumes {
		if claim := pod.Spec.Volumes[i].PersistentVolumeClaim; claim != nil {
			names = append(names, claim.ClaimName)
		}
	}
	return names
}

func (j *Judge) byClaims(pod *v1.Pod) Verdict {
	for _, name := range claimNames(pod) {
		claim, err := j.claims.PersistentVolumeClaims(pod.Namespace).Get(name)
		if err != nil || claim.DeletionTimestamp != nil {
			return Verdict{UnknownVolume, "claim " + name}
		}
		volume, err := j.volumes.Get(claim.Spec.VolumeName)
		switch {
		case err != nil && pod.Spec.NodeName == "": // It may be made once the pod has a node.
		case err != nil:
			return Verdict{UnknownVolume, "claim " + name}
		case volume.Spec.Local != nil || volume.Spec.HostPath != nil:
			return Verdict{LocalVolume, "claim " + name}
		}
	}
	return Verdict{}
}

// bySharing keeps together the pods that share a claim which attaches to one node.
// No filter of the scheduler does: the replacement would be bound, and never start.
func (j *Judge) bySharing(pod *v1.Pod, node *framework.NodeInfo) Verdict {
	for _, name := range claimNames(pod) {
		if node.PVCRefCounts[framework.GetNamespacedName(pod.Namespace, name)] > 1 && j.attachesToOneNode(pod.Namespace, name) {
			return Verdict{SharedVolume, "claim " + name}
		}
	}
	return Verdict{}
}

func (j *Judge) attachesToOneNode(namespace, name string) bool {
	claim, err := j.claims.PersistentVolumeClaims(namespace).Get(name)
	if err != nil {
		return true
	}
	modes := claim.Spec.AccessModes
	return !slices.Contains(modes, v1.ReadWriteMany) && !slices.Contains(modes, v1.ReadOnlyMany)
}

// hasExclusiveVolume reports whether the pod and its replacement cannot run on two nodes at once.
func (j *Judge) hasExclusiveVolume(pod *v1.Pod) bool {
	return slices.ContainsFunc(pod.Spec.Volumes, func(v v1.Volume) bool {
		if v.PersistentVolumeClaim != nil {
			return j.attachesToOneNode(pod.Namespace, v.PersistentVolumeClaim.ClaimName)
		}
		return v.AWSElasticBlockStore != nil || v.GCEPersistentDisk != nil || v.AzureDisk != nil || v.Cinder != nil ||
			v.VsphereVolume != nil || v.PortworxVolume != nil || v.RBD != nil || v.ISCSI != nil || v.FC != nil
	})
}
