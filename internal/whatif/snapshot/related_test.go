package snapshot

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/informers"
)

func relatedOf[T any](s *Snapshot) (found []T) {
	for _, obj := range s.Related {
		if obj, ok := obj.(T); ok {
			found = append(found, obj)
		}
	}
	return found
}

func TestEveryKindIsDumpedReadAndListed(t *testing.T) {
	kubectlShortNames := map[string]string{
		"nodes": "no", "pods": "po", "namespaces": "ns", "services": "svc", "deployments": "deploy", "replicasets": "rs",
		"statefulsets": "sts", "cronjobs": "cj", "replicationcontrollers": "rc", "poddisruptionbudgets": "pdb",
		"persistentvolumes": "pv", "persistentvolumeclaims": "pvc", "storageclasses": "sc",
	}
	manual, err := os.ReadFile("../../../docs/cli.md")
	if err != nil || !strings.Contains(string(manual), DumpCommand) {
		t.Errorf("the manual lacks %q; error %v", DumpCommand, err)
	}
	dumped := strings.Split(strings.Fields(DumpCommand)[2], ",")
	for _, k := range kinds {
		if name := k.resource.Resource; !slices.Contains(dumped, name) && !slices.Contains(dumped, kubectlShortNames[name]) {
			t.Errorf("the dump lacks %s", name)
		}
		if k.needed() {
			continue
		}
		s := mustRead(t, fmt.Sprintf("{apiVersion: %s, kind: %s, metadata: {name: x}}", k.resource.GroupVersion(), k.name()))
		factory := informers.NewSharedInformerFactory(nil, 0)
		if err := Fill(factory, s.Related); err != nil {
			t.Fatal(err)
		}
		informer, err := factory.ForResource(k.resource)
		if err != nil {
			t.Fatal(err)
		}
		key := "default/x"
		if k.clusterScoped {
			key = "x"
		}
		if _, err := informer.Lister().Get(key); err != nil || !s.Has(k.name()) || len(s.Notes) > 0 {
			t.Errorf("%s: error %v, notes %v", k.name(), err, s.Notes)
		}
	}
}

func TestHarmlessKindsNeedNoNote(t *testing.T) {
	s := mustRead(t, "{kind: ConfigMap}\n---\n{apiVersion: batch/v1, kind: Job}\n---\n{apiVersion: longhorn.io/v1beta2, kind: Node}\n")
	if len(s.Notes)+len(s.Nodes) > 0 || s.Has("Node") {
		t.Errorf("got notes %v and %d nodes", s.Notes, len(s.Nodes))
	}
}

func TestTemplatesReadLikePods(t *testing.T) {
	const pod = `metadata: {name: p, annotations: {karpenter.sh/do-not-disrupt: 30m, other: x}}, spec: {
		nodeSelector: {pool: a}, volumes: [{name: tmp, emptyDir: {}}, {name: conf, configMap: {name: c}}],
		containers: [{name: c, args: [x], resources: {limits: {cpu: 2}}, volumeMounts: [{name: tmp, mountPath: /t}, {name: conf}]}]}`
	controller := func(kind, name string, replicas int) string {
		return fmt.Sprintf("---\n{kind: %s, metadata: {name: %s, annotations: {gradstable.github.io/do-not-move: 'true', other: x}}, spec: {replicas: %d, template: {%s}}}\n", kind, name, replicas, pod)
	}
	s := mustRead(t, strings.ReplaceAll("{kind: Pod, "+pod+"}\n"+controller("ReplicaSet", "new", 2)+controller("ReplicaSet", "old", 0)+
		controller("StatefulSet", "s", 1)+controller("ReplicationController", "r", 1)+controller("Deployment", "d", 2), "\t", " "))
	got, c := s.Pods[0], s.Pods[0].Spec.Containers[0]
	if len(got.Annotations) != 1 || c.Args != nil || fmt.Sprint(c.VolumeMounts) != fmt.Sprint([]v1.VolumeMount{{Name: "tmp"}}) || c.Resources.Requests.Cpu().Value() != 2 {
		t.Errorf("got the pod %v", got)
	}
	sets, deployment := relatedOf[*appsv1.ReplicaSet](s), relatedOf[*appsv1.Deployment](s)[0]
	for i, template := range []*v1.PodTemplateSpec{
		&sets[0].Spec.Template, &deployment.Spec.Template,
		&relatedOf[*appsv1.StatefulSet](s)[0].Spec.Template, relatedOf[*v1.ReplicationController](s)[0].Spec.Template,
	} {
		if template.Spec.String() != got.Spec.String() || !labels.Equals(template.Annotations, got.Annotations) {
			t.Errorf("template %d is %v, and its pod %v", i, template, got)
		}
	}
	if len(sets[1].Spec.Template.Spec.Containers) > 0 || len(deployment.Annotations) != 1 || deployment.Spec.Strategy.RollingUpdate == nil {
		t.Errorf("got the old revision %v and the Deployment %v", sets[1], deployment)
	}
}

func TestMalformedRelatedObjectsProtectTheirPods(t *testing.T) {
	s := mustRead(t, podWith("p", "ownerReferences: [{kind: ReplicaSet, name: web, controller: true}]", "", "")+`---
{kind: ReplicaSet, metadata: {name: web}, spec: {template: {spec: {containers: [{resources: {requests: {cpu: -1}}}]}}}}
---
{kind: PodDisruptionBudget, metadata: {name: a}, spec: {selector: {matchLabels: {app: a}}}, status: {disruptionsAllowed: many}}
---
{kind: PodDisruptionBudget, metadata: {name: b}, spec: {selector: {matchExpressions: [{key: app, operator: Near}]}}, status: {disruptionsAllowed: 1}}
---
{kind: Service, metadata: {name: twice}}
---
{kind: Service, metadata: {name: twice}}
`)
	s.InferRelated()
	if len(s.Notes) != 1 || s.Notes[0].Count != 4 || !strings.HasPrefix(s.Notes[0].Names[0], "f:4: ReplicaSet default/web: cpu -1") {
		t.Errorf("got the notes %v", s.Notes)
	}
	if sets := relatedOf[*appsv1.ReplicaSet](s); len(sets) > 0 || !s.Has("ReplicaSet") || s.Has("Namespace") {
		t.Errorf("got the controllers %v, and the kinds %v", sets, s.kinds)
	}
	var got []string
	for _, b := range relatedOf[*policyv1.PodDisruptionBudget](s) {
		got = append(got, fmt.Sprint(Name(b), " ", metav1.FormatLabelSelector(b.Spec.Selector), " ", b.Status.DisruptionsAllowed))
	}
	if want := []string{"default/a app=a 0", "default/b <none> 0"}; !slices.Equal(got, want) {
		t.Errorf("got the budgets %q, want %q", got, want)
	}
}

func TestPodsThatArePlacedAgainLeaveNoAttachment(t *testing.T) {
	s := mustRead(t, nodeYAML+podWith("p", "", "nodeName: n, volumes: [{name: v, persistentVolumeClaim: {claimName: c}}]", "")+`---
- {kind: PersistentVolume, metadata: {name: used}, spec: {claimRef: {namespace: default, name: c}}}
- {kind: VolumeAttachment, metadata: {name: used}, spec: {nodeName: n, source: {persistentVolumeName: used}}}
- {kind: VolumeAttachment, metadata: {name: stuck}, spec: {nodeName: n, source: {persistentVolumeName: other}}}
`)
	s.InferRelated()
	s.Scenario("x")
	if left := relatedOf[*storagev1.VolumeAttachment](s); len(left) != 1 || left[0].Name != "stuck" {
		t.Errorf("got %v", left)
	}
}

func TestPrintedDumpsReadWithoutTheirLogs(t *testing.T) {
	log := func(text string) string {
		return "==== START logs for container c of pod a/b ====\n" + text + "==== END logs for container c of pod a/b ====\n"
	}
	for name, logs := range map[string]string{
		"empty":             log("") + log(""),
		"objects":           log(nodeJSON + "\n---\n{\"kind\":\n"),
		"no last newline":   log("a\nb"),
		"binary":            log("\x00\xff\r\x1b\n"),
		"another dump's":    log("==== END logs for container c of pod a/c ====\nmore\n"),
		"a mark at the cut": log(strings.Repeat("x", 3*4096-10)),
	} {
		for _, text := range []string{nodeJSON + "\n" + logs + podJSON, nodeYAML + logs + "---\n" + podYAML} {
			if s, err := read(text); err != nil || len(s.Nodes) != 1 || len(s.Pods) != 1 {
				t.Errorf("%s: got %d nodes, %d pods, error %v", name, len(s.Nodes), len(s.Pods), err)
			}
		}
	}
	for text, want := range map[string]string{
		nodeJSON + "\n" + log("a\nb\n") + nodeJSON: "f:6: duplicate Node",
		nodeJSON + "\n" + log("a\n")[:60]:          "is the file cut off?",
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
