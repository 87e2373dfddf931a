package main

import (
	v1 "k8s.io/api/core/v1"
	"k8s.io/component-helpers/resource"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/kubelet/cm"
	"k8s.io/utils/ptr"
)

// A machine is a container manager with no cgroups, and the resources of a Node's status.
type machine struct {
	cm.ContainerManager
	status v1.NodeStatus
}

// GetDevicePluginResourceCapacity gives every resource: the kubelet lets these
// figures replace its own, which could only be whole cores.
func (m machine) GetDevicePluginResourceCapacity(klog.Logger) (capacity, allocatable v1.ResourceList, removed []string) {
	return m.status.Capacity, m.status.Allocatable, nil
}

func (m machine) GetNodeAllocatableAbsolute() v1.ResourceList { return m.status.Allocatable }

func (m machine) NewPodContainerManager() cm.PodContainerManager {
	return resizable{m.ContainerManager.NewPodContainerManager()}
}

// resizable lets a pod's resize succeed, which the stub refuses.
type resizable struct{ cm.PodContainerManager }

// GetPodCgroupConfig gives the pod's CPU request and no limits. The kubelet reads every field.
func (resizable) GetPodCgroupConfig(pod *v1.Pod, _ v1.ResourceName) (*cm.ResourceConfig, error) {
	requests := resource.PodRequests(pod, resource.PodResourcesOptions{})
	unlimited := ptr.To[int64](-1)
	return &cm.ResourceConfig{
		CPUShares: ptr.To(cm.MilliCPUToShares(requests.Cpu().MilliValue())),
		CPUPeriod: ptr.To[uint64](0), CPUQuota: unlimited, Memory: unlimited,
	}, nil
}

func (resizable) SetPodCgroupConfig(klog.Logger, *v1.Pod, *cm.ResourceConfig) error { return nil }
