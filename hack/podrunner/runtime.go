package main

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	v1 "k8s.io/api/core/v1"
	runtimeapi "k8s.io/cri-api/pkg/apis/runtime/v1"
	critest "k8s.io/cri-api/pkg/apis/testing"
	probetest "k8s.io/kubernetes/pkg/kubelet/prober/testing"
)

const (
	loopback = "127.0.0.1"
	// addressKey is the annotation by which a pod asks for an address other than
	// loopback, which an EndpointSlice refuses. Give such a pod no HTTP hook.
	addressKey = "podrunner/address"
)

// containers is a runtime in memory. A container whose command is "sleep N"
// succeeds N seconds after it starts; any other runs until it is stopped.
type containers struct {
	*critest.FakeRuntimeService
	lives *sync.Map // from a container's ID to its time.Duration, until it starts
}

func newContainers() containers {
	// A pod's HTTP hooks go to this address.
	critest.FakePodSandboxIPs = []string{loopback}
	fake := critest.NewFakeRuntimeService()
	fake.FakeStatus = &runtimeapi.RuntimeStatus{Conditions: []*runtimeapi.RuntimeCondition{
		{Type: runtimeapi.RuntimeReady, Status: true},
		{Type: runtimeapi.NetworkReady, Status: true},
	}}
	return containers{fake, new(sync.Map)}
}

func (c containers) CreateContainer(ctx context.Context, sandbox string, config *runtimeapi.ContainerConfig, pod *runtimeapi.PodSandboxConfig) (string, error) {
	id, err := c.FakeRuntimeService.CreateContainer(ctx, sandbox, config, pod)
	command := slices.Concat(config.Command, config.Args)
	if err != nil || len(command) != 2 || command[0] != "sleep" {
		return id, err
	}
	life, err := time.ParseDuration(command[1] + "s")
	if err != nil {
		return "", fmt.Errorf("sleep: %w", err)
	}
	c.lives.Store(id, life)
	return id, nil
}

func (c containers) StartContainer(ctx context.Context, id string) error {
	err := c.FakeRuntimeService.StartContainer(ctx, id)
	if life, ends := c.lives.LoadAndDelete(id); ends && err == nil {
		time.AfterFunc(life.(time.Duration), func() {
			_ = c.StopContainer(context.Background(), id, 0) // It fails only if the container is gone.
		})
	}
	return err
}

func (c containers) RunPodSandbox(ctx context.Context, config *runtimeapi.PodSandboxConfig, handler string) (string, error) {
	id, err := c.FakeRuntimeService.RunPodSandbox(ctx, config, handler)
	if address := config.Annotations[addressKey]; address != "" && err == nil {
		c.Lock()
		defer c.Unlock()
		c.Sandboxes[id].Network = &runtimeapi.PodSandboxNetworkStatus{Ip: address}
	}
	return id, err
}

// images has every image already, so nothing waits for a pull.
type images struct{ *critest.FakeImageService }

func newImages() images { return images{critest.NewFakeImageService()} }

func (images) ImageStatus(_ context.Context, image *runtimeapi.ImageSpec, _ bool) (*runtimeapi.ImageStatusResponse, error) {
	const nobody = 65534 // A pod may insist on not being root.
	return &runtimeapi.ImageStatusResponse{
		Image: &runtimeapi.Image{Id: image.Image, Size: 1, Uid: &runtimeapi.Int64Value{Value: nobody}},
	}, nil
}

// probes sends none, and calls a container ready while it runs.
type probes struct{ probetest.FakeManager }

func (probes) UpdatePodStatus(_ context.Context, _ *v1.Pod, status *v1.PodStatus) {
	for _, list := range [][]v1.ContainerStatus{status.InitContainerStatuses, status.ContainerStatuses} {
		for i := range list {
			running := list[i].State.Running != nil
			list[i].Ready, list[i].Started = running, &running
		}
	}
}
