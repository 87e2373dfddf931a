package e2e

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/yaml"
	"k8s.io/client-go/discovery/cached/memory"
	"k8s.io/client-go/dynamic"
	"k8s.io/client-go/restmapper"
)

// shippedNamespace holds the scheduler's service account and its lease.
const shippedNamespace = "gradstable-system"

// apply does what "kubectl apply --server-side" does with a stream of YAML
// documents. Nothing is undone, so it serves the embedded cluster only.
func (e *env) apply(documents io.Reader) {
	e.t.Helper()
	if !e.embedded() {
		e.t.Fatal("apply would leave objects in the cluster: use newEmbeddedEnv")
	}
	client, err := dynamic.NewForConfig(e.config)
	e.must(err)
	mapper := restmapper.NewDeferredDiscoveryRESTMapper(memory.NewMemCacheClient(e.client.Discovery()))
	for decoder := yaml.NewYAMLToJSONDecoder(documents); ; {
		var object unstructured.Unstructured
		err := decoder.Decode(&object.Object)
		if errors.Is(err, io.EOF) {
			return
		}
		e.must(err)
		if len(object.Object) == 0 {
			continue
		}
		kind := object.GroupVersionKind()
		mapping, err := mapper.RESTMapping(kind.GroupKind(), kind.Version)
		e.must(err)
		_, err = client.Resource(mapping.Resource).Namespace(object.GetNamespace()).
			Apply(e.ctx, object.GetName(), &object, metav1.ApplyOptions{FieldManager: "e2e"})
		e.must(err)
	}
}

// applyShipped applies files of the manifests folder.
func (e *env) applyShipped(names ...string) {
	e.t.Helper()
	for _, name := range names {
		documents, err := os.ReadFile(filepath.Join("..", "..", "manifests", name))
		e.must(err)
		e.apply(bytes.NewReader(documents))
	}
}

// shippedAccount applies the shipped RBAC, and returns a kubeconfig for the
// scheduler's service account.
func (e *env) shippedAccount() string {
	e.t.Helper()
	e.applyShipped("namespace.yaml", "rbac.yaml")
	kubeconfig, err := e.cluster.ServiceAccountKubeconfig(e.ctx, shippedNamespace, "gradstable")
	e.must(err)
	return kubeconfig
}
