package e2e

import (
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/manifests"
)

const chart = "charts/gradstable"

// render runs helm template, which needs no cluster, with a values file.
func render(t testing.TB, values string, flags ...string) (string, error) {
	t.Helper()
	args := []string{"template", installName, chart, "-n", shippedNamespace, "--kube-version=1.37.0", "-f", "-"}
	return runTool(t, os.DevNull, values, "helm", append(args, flags...)...)
}

func TestChartDefaultsToTheShippedConfiguration(t *testing.T) {
	rendered, err := render(t, "", "--show-only=templates/configmap.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var configMap v1.ConfigMap
	var got, want any
	if err := yaml.Unmarshal([]byte(rendered), &configMap); err != nil {
		t.Fatal(err)
	}
	if err := yaml.Unmarshal([]byte(configMap.Data[configKey]), &got); err != nil {
		t.Fatal(err)
	}
	if err := yaml.Unmarshal(manifests.SchedulerConfig, &want); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the chart's configuration is\n%v\nwant\n%v", got, want)
	}
}

func TestChartAppliesValues(t *testing.T) {
	digest := "sha256:" + strings.Repeat("ab", 32)
	for values, want := range map[string]string{
		"image: {repository: example.com/gs, tag: v1}":               `image: "example.com/gs:v1"`,
		"image: {tag: v1, digest: '" + digest + "'}":                 `image: "gradstable@` + digest + `"`,
		"priorityClassName: ours":                                    `priorityClassName: "ours"`,
		"tolerations: [{key: infra}]":                                "tolerations:\n        - key: infra",
		"imagePullSecrets: [{name: pull}]":                           "imagePullSecrets:\n        - name: pull",
		"extraFlags: ['--logging-format=json']":                      `- "--logging-format=json"`,
		"config: {leaderElection: {leaseDuration: 1m}}":              "leaseDuration: 1m",
		"config: {clientConnection: {qps: 1234}}":                    "qps: 1234",
		"admissionWebhook: {enabled: true, certManager: true}":       "inject-ca-from: gradstable-system/gradstable",
		"args: {headroom: 0}":                                        "headroom: 0",
		"admissionPolicy: {enabled: true, excludedNamespaces: [db]}": `["gradstable-system","db"]`,
	} {
		if rendered, err := render(t, values); err != nil || !strings.Contains(rendered, want) {
			t.Errorf("%s: the output lacks %q (error: %v)", values, want, err)
		}
	}
}

func TestTheCommandsReadValuesAsHelmDoes(t *testing.T) {
	const profiles = `config: {profiles: [{schedulerName: other}, {schedulerName: cool, pluginConfig: [
  {name: GradStable, args: {headroom: 1, rebalance: {surge: true}}}, {name: DefaultPreemption, args: {minCandidateNodesAbsolute: 5}}]}]}`
	for _, values := range []string{
		"args: {}",
		"{schedulerName: cool, args: {headroom: 0, consolidate: {target: 85%}}}",
		"config: {clientConnection: {qps: 5}, leaderElection: {leaseDuration: 1m}, parallelism: 2}",
		"schedulerName: cool\n" + profiles,
		"schedulerName: cool\nargs: {rebalance: {mode: Evict}}\n" + profiles,
	} {
		rendered, err := render(t, values)
		if err != nil {
			t.Fatal(err)
		}
		want, err := schedconfig.Read(strings.NewReader(rendered), "rendered")
		if err != nil {
			t.Fatal(err)
		}
		if got, err := schedconfig.Read(strings.NewReader(values), "values"); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got\n%+v\nwant\n%+v\nerror %v", values, got, want, err)
		}
	}
}

func TestChartRefusesMistakes(t *testing.T) {
	for _, test := range []struct{ values, flag, want string }{
		{values: "replicaCount: 3", want: "replicaCount"},
		{values: "replicas: two", want: "replicas"},
		{values: "image: {tag: 1.10}", want: "image/tag"},
		{values: "schedulerName: Grad Stable", want: "schedulerName"},
		{values: "schedulerName: default-scheduler", want: "belongs to the default scheduler"},
		{values: "config: {leaderElection: {resourceName: kube-scheduler}}", want: "config.leaderElection.resourceName"},
		{values: "config: {leaderElection: {leaderElect: false}}", want: "config.leaderElection.leaderElect"},
		{values: "config: {delayCacheUntilActive: true}", want: "config.delayCacheUntilActive"},
		{values: "config: {profiles: [{schedulerName: other}]}", want: "must have schedulerName gradstable"},
		{values: "config: {profiles: [{schedulerName: gradstable}, {schedulerName: default-scheduler}]}", want: "would compete"},
		{values: "admissionPolicy: {enabled: true}", flag: "--kube-version=1.35.2-gke.1", want: "needs Kubernetes 1.36"},
		{values: "{admissionPolicy: {enabled: true}, admissionWebhook: {enabled: true}}", want: "not both"},
		{values: "args: {rebalance: {mode: Dryrun}}", want: "args/rebalance/mode"},
		{values: "args: {rebalance: {minPodAge: 1d}}", want: "args/rebalance/minPodAge"},
		{values: "args: {consolidate: {target: 0.85}}", want: "args/consolidate/target"},
		{values: "args: {norm: {type: Max, of: [{type: Lp, q: 2}]}}", want: "args/norm/of/0"},
		{values: "config: {profiles: [{schedulerName: gradstable, pluginConfig: [{name: GradStable, args: {surge: true}}]}]}", want: "surge"},
		{flag: "--kube-version=1.33.0", want: "kubeVersion"},
	} {
		_, err := render(t, test.values, strings.Fields(test.flag)...)
		// The first line repeats the command.
		if err == nil || !strings.Contains(strings.SplitN(err.Error(), "\n", 2)[1], test.want) {
			t.Errorf("%s %s: got %v, want an error with %q", test.values, test.flag, err, test.want)
		}
	}
}

func TestChartInstallsUpgradesRollsBackAndUninstalls(t *testing.T) {
	const name = "cool"
	e := newEmbeddedEnv(t)
	namespace := e.addNamespace(map[string]string{"pod-security.kubernetes.io/enforce": "restricted"})
	helm := func(args ...string) { e.tool("helm", append(args, "-n", namespace)...) }
	podTemplate := func() v1.PodTemplateSpec {
		deployment, _ := e.installed(namespace, name)
		return deployment.Spec.Template
	}

	helm("install", "first", chart, "--set", "schedulerName="+name+",admissionPolicy.enabled=true,flowSchema.enabled=true")
	original := podTemplate()
	_, err := runTool(t, e.kubeconfig, "", "helm", "install", "second", chart, "-n", e.namespace, "--set", "schedulerName="+name)
	if err == nil || !strings.Contains(err.Error(), "invalid ownership") {
		t.Errorf("a second release for the same pods got %v, want a refusal", err)
	}

	helm("upgrade", "first", chart, "--reuse-values", "--set", "args.resources[0].name=cpu,args.resources[0].maxUtilization=50%")
	if reflect.DeepEqual(podTemplate(), original) {
		t.Error("new arguments left the pod template as it was, so no pod would restart")
	}
	e.addNodes(1, "cpu=10 memory=10Gi")
	e.startInstalled(namespace, name)
	e.leader(namespace, name)
	e.place(1, e.pod("cpu=4", scheduledBy(name)))
	if why := e.awaitRefusal(e.create(1, e.pod("cpu=4", scheduledBy(name)))[0]); !strings.Contains(why, "50") {
		t.Errorf("a pod past the chart's limit of 50%% waits with %q", why)
	}

	helm("rollback", "first")
	if !reflect.DeepEqual(podTemplate(), original) {
		t.Error("rolling back did not restore the pod template")
	}
	helm("uninstall", "first")
	if left := e.leftovers(); left != "" {
		t.Errorf("uninstalling left:\n%s", left)
	}
}

func TestChartOnTheOldestSupportedKubernetes(t *testing.T) {
	e := newEmbeddedEnv(t, "--emulated-version=1.34")
	// An API server that emulates 1.34 still tells Helm its own release.
	rendered, err := render(t, "", "--kube-version=1.34.2-eks-1")
	e.must(err)
	e.tool("kubectl", "create", "namespace", shippedNamespace)
	e.apply(strings.NewReader(rendered))
	e.addNodes(1, "cpu=10 memory=10Gi")
	e.startInstalled(shippedNamespace, installName)
	e.place(1, e.pod("cpu=1"))
}

func TestChartGrantsRightsOnlyWithTheirArguments(t *testing.T) {
	const (
		evict  = "resources: [pods/eviction]"
		patch  = "resources: [pods]\n    verbs: [patch]"
		create = "resources: [pods]\n    verbs: [create]"
	)
	for args, want := range map[string][]string{
		"{consolidate: {target: 80%}}":                     nil,
		"{consolidate: {target: 80%, steerScaleIn: true}}": {patch},
		"{consolidate: {target: 80%, requestNodes: Pods}}": {create},
		"{rebalance: {surge: true}}":                       nil,
		"{rebalance: {mode: Evict, surge: true}}":          {evict, patch},
		"{rebalance: {mode: Evict, surge: false}}":         {evict},
	} {
		rendered, err := render(t, "args: "+args)
		if err != nil {
			t.Fatal(err)
		}
		for _, right := range []string{evict, patch, create} {
			if granted := strings.Contains(rendered, right); granted != slices.Contains(want, right) {
				t.Errorf("with %s, %q is granted: %t", args, right, granted)
			}
		}
	}
}
