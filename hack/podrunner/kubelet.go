package main

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/kubernetes/cmd/kubelet/app/options"
	"k8s.io/kubernetes/pkg/kubelet"
	kubeletconfig "k8s.io/kubernetes/pkg/kubelet/apis/config"
	cadvisortest "k8s.io/kubernetes/pkg/kubelet/cadvisor/testing"
	"k8s.io/kubernetes/pkg/kubelet/cm"
	"k8s.io/kubernetes/pkg/kubemark"
	"k8s.io/kubernetes/pkg/volume"
	"k8s.io/kubernetes/pkg/volume/configmap"
	"k8s.io/kubernetes/pkg/volume/downwardapi"
	"k8s.io/kubernetes/pkg/volume/emptydir"
	"k8s.io/kubernetes/pkg/volume/hostpath"
	"k8s.io/kubernetes/pkg/volume/projected"
	"k8s.io/kubernetes/pkg/volume/secret"
)

// runKubelet serves an existing Node, with the resources that its status
// gives, and keeps all its files in dir. It returns only if it cannot start.
func runKubelet(ctx context.Context, kubeconfig, dir, name string) error {
	connection, err := clientcmd.BuildConfigFromFlags("", kubeconfig)
	if err != nil {
		return err
	}
	connection.QPS, connection.ContentType = -1, runtime.ContentTypeProtobuf
	client, err := kubernetes.NewForConfig(connection)
	if err != nil {
		return err
	}
	node, err := client.CoreV1().Nodes().Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return err
	}
	flags, config, err := confinedConfig(node, dir)
	if err != nil {
		return err
	}
	hollow := kubemark.NewHollowKubelet(flags, config, client, client, &cadvisortest.Fake{NodeName: name},
		newImages(), newContainers(), machine{cm.NewStubContainerManager(), node.Status})
	hollow.KubeletDeps.ProbeManager = probes{}
	// The other plugins run the host's programs, or dial out. This hostPath touches nothing.
	hollow.KubeletDeps.VolumePlugins = slices.Concat(emptydir.ProbeVolumePlugins(), configmap.ProbeVolumePlugins(),
		secret.ProbeVolumePlugins(), downwardapi.ProbeVolumePlugins(), projected.ProbeVolumePlugins(),
		hostpath.FakeProbeVolumePlugins(volume.VolumeConfig{}))
	hollow.Run(ctx)
	return nil
}

// confinedConfig is kubemark's configuration, less all that reaches into the host.
func confinedConfig(node *v1.Node, dir string) (*options.KubeletFlags, *kubeletconfig.KubeletConfiguration, error) {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return nil, nil, err
	}
	// The search for registry logins ends at this file, before it comes to the user's.
	if err := os.WriteFile(filepath.Join(dir, "config.json"), []byte(`{"auths": {}}`), 0o600); err != nil {
		return nil, nil, err
	}
	flags, config := kubemark.GetHollowKubeletConfig(&kubemark.HollowKubeletOptions{
		NodeName: node.Name,
		MaxPods:  int(node.Status.Allocatable.Pods().Value()),
		// It is only published. A test that needs a kubelet's metrics serves them there.
		KubeletPort: int(node.Status.DaemonEndpoints.KubeletEndpoint.Port),
	})
	// Kubemark has just made that one in /tmp, where nobody would remove it.
	if err := os.RemoveAll(flags.RootDirectory); err != nil {
		return nil, nil, err
	}
	flags.RootDirectory, flags.CertDirectory = dir, dir
	config.PodLogsDir = filepath.Join(dir, "pod-logs")
	kubelet.ContainerLogsDir = filepath.Join(dir, "container-logs")
	config.VolumePluginDir = filepath.Join(dir, "volume-plugins")
	config.StaticPodPath = ""

	config.ContainerRuntimeEndpoint, config.ImageServiceEndpoint = "", ""
	config.EnableServer, config.Address = false, loopback
	config.MakeIPTablesUtilChains = false
	config.ResolverConfig = ""
	// The Node then keeps its addresses. Otherwise the kubelet asks DNS, and then takes the host's.
	flags.CloudProvider, config.RegisterNode = "external", false

	// Nothing is used, so there is nothing to measure, evict or collect.
	config.EvictionHard, config.LocalStorageCapacityIsolation = nil, false
	config.ImageGCHighThresholdPercent = 100
	return flags, config, nil
}
