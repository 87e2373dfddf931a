package bill

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/dynamic"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

// NodeStart is how long the provider takes to start a node.
const NodeStart = 5 * time.Second

const nodeClass = `
apiVersion: karpenter.kwok.sh/v1alpha1
kind: KWOKNodeClass
metadata: {name: default}
spec: {nodeRegistrationDelay: %s}
`

// nodePool has six of the provider's instance types: 4 or 8 cores, with 2, 4 or 8 GiB
// for each. With larger ones, the whole load would fit on two nodes.
const nodePool = `
apiVersion: karpenter.sh/v1
kind: NodePool
metadata: {name: default}
spec:
  disruption: {consolidationPolicy: %s, consolidateAfter: 5s}
  template:
    spec:
      nodeClassRef: {group: karpenter.kwok.sh, kind: KWOKNodeClass, name: default}
      requirements:
      - {key: kubernetes.io/arch, operator: In, values: [amd64]}
      - {key: kubernetes.io/os, operator: In, values: [linux]}
      - {key: karpenter.sh/capacity-type, operator: In, values: [on-demand]}
      - {key: karpenter.kwok.sh/instance-cpu, operator: In, values: ["4", "8"]}
      - {key: topology.kubernetes.io/zone, operator: In, values: [test-zone-a, test-zone-b, test-zone-c]}
`

// startKarpenter runs the program "karpenter" of a folder that also has its CRDs.
func startKarpenter(ctx context.Context, c *testcluster.Cluster, folder, policy string) (*testcluster.Addon, error) {
	files, _ := filepath.Glob(filepath.Join(folder, "*.yaml")) // The pattern is valid.
	if len(files) == 0 {
		return nil, fmt.Errorf("%s has no CRDs; \"make compare-karpenter\" builds that folder", folder)
	}
	var objects []string
	for _, file := range files {
		definition, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		objects = append(objects, string(definition))
	}
	for _, text := range append(objects, fmt.Sprintf(nodeClass, NodeStart), fmt.Sprintf(nodePool, policy)) {
		if err := create(ctx, c, text); err != nil {
			return nil, err
		}
	}
	return testcluster.StartAddon(ctx, "env", func(_, port string) []string {
		return []string{
			"KUBECONFIG=" + c.Kubeconfig, filepath.Join(folder, "karpenter"),
			"--disable-leader-election=true", "--feature-gates=CapacityBuffer=true", "--health-probe-port=" + port, "--metrics-port=0",
		}
	})
}

// create makes an object that has no namespace, as soon as its kind is served.
func create(ctx context.Context, c *testcluster.Cluster, text string) error {
	client, err := dynamic.NewForConfig(c.Config)
	if err != nil {
		return err
	}
	var object unstructured.Unstructured
	if err := yaml.Unmarshal([]byte(strings.TrimPrefix(text, "---\n")), &object.Object); err != nil {
		return err
	}
	resource, _ := meta.UnsafeGuessKindToResource(object.GroupVersionKind())
	return wait.PollUntilContextTimeout(ctx, tick, time.Minute, true, func(ctx context.Context) (bool, error) {
		_, err := client.Resource(resource).Create(ctx, &object, metav1.CreateOptions{})
		if apierrors.IsNotFound(err) {
			return false, nil
		}
		return true, err
	})
}
