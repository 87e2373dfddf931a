package schedconfig

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes/fake"

	"github.com/gradstable/gradstable/manifests"
)

var withHeadroom = strings.Replace(string(manifests.SchedulerConfig), "args: {}", "args: {headroom: 7}", 1)

func configMap(name, content string) string {
	quoted, _ := json.Marshal(content)
	return fmt.Sprintf(`{"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": %q}, "data": {"any.yaml": %s, "other": "x"}}`, name, quoted)
}

func argsOf(config *Config) string {
	for _, entry := range config.Profiles[0].PluginConfig {
		if args, ok := entry.Args.(*runtime.Unknown); ok {
			return string(args.Raw)
		}
	}
	return ""
}

func TestEveryFormReadsAlike(t *testing.T) {
	for name, text := range map[string]string{
		"the configuration":       withHeadroom,
		"values":                  "---\nreplicas: 3\nargs:\n  headroom: 7\n",
		"values from Windows":     "\ufeffargs:\r\n  headroom: 7\r\n",
		"helm get values":         "USER-SUPPLIED VALUES:\nargs: {headroom: 7}",
		"a parent chart's values": "redis: {}\ngradstable: {args: {headroom: 7}}",
		"a ConfigMap":             configMap("a", withHeadroom),
		"a list":                  `{"kind": "List", "items": [` + configMap("ca", "x") + "," + configMap("a", withHeadroom) + "]}",
		"helm template":           "---\n# Source: a\nkind: Service\n---\n# Source: b\n" + configMap("a", withHeadroom) + "\n---\n",
	} {
		config, err := Read(strings.NewReader(text), "f")
		if err != nil || argsOf(config) != `{"headroom":7}` || config.ClientConnection.QPS != 200 {
			t.Errorf("%s: got %+v, error %v", name, config, err)
		}
	}
}

func TestInputWithNoConfigurationSaysSo(t *testing.T) {
	const none = "f: holds no configuration of GradStable"
	for text, want := range map[string]string{
		"replicaCount: 3":                      none,
		"rebalance: {mode: Evict}":             none,
		"args: [--verbose]":                    none,
		configMap("a", "colour: red"):          none,
		"args: {}\nrebalance: {mode: Evict}":   `f: the chart has no value "rebalance"`,
		"args: {headroom: 1}\nargs: {}":        `"args" already set`,
		"config: {profiles: []}":               "f: config.profiles: one profile must have schedulerName gradstable",
		"config: {parallelism: -1}":            "f: parallelism",
		"profiles: [{schedulerName: a}]":       "f: kind or apiVersion is missing",
		"apiVersion: v1\nkind: Pod":            "f: is a Pod of v1",
		configMap("a", withHeadroom+"\nx: 1"):  `unknown field "x"`,
		configMap("a", withHeadroom+"\n\tx: "): "yaml: line",
		configMap("a", withHeadroom) + "\n---\n" + configMap("b", withHeadroom): "f: holds 2 configurations",
	} {
		if _, err := Read(strings.NewReader(text), "f"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}

func TestInstalledReadsWhatTheDeploymentMounts(t *testing.T) {
	withFiles := strings.Replace(withHeadroom, "headroom: 7", "usage: {source: Prometheus, tokenFile: /token, caFile: /ca}", 1)
	installation := func(name string) []runtime.Object {
		d := &appsv1.Deployment{ObjectMeta: metav1.ObjectMeta{Namespace: name, Name: name, Labels: map[string]string{"app.kubernetes.io/name": "gradstable"}}}
		mounted := &v1.ConfigMapVolumeSource{LocalObjectReference: v1.LocalObjectReference{Name: "new"}}
		d.Spec.Template.Spec.Volumes = []v1.Volume{{Name: "config", VolumeSource: v1.VolumeSource{ConfigMap: mounted}}}
		return []runtime.Object{
			d, &v1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: name, Name: "earlier"}},
			&v1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Namespace: name, Name: "new"}, Data: map[string]string{"scheduler-config.yaml": withFiles}},
		}
	}
	if _, _, err := Installed(t.Context(), fake.NewSimpleClientset(), ""); !errors.Is(err, ErrNotInstalled) {
		t.Errorf("in an empty cluster, got %v", err)
	}
	two := fake.NewSimpleClientset(append(installation("a"), installation("b")...)...)
	if _, _, err := Installed(t.Context(), two, ""); err == nil || !strings.Contains(err.Error(), "a/a, b/b") {
		t.Errorf("with two, got %v", err)
	}
	if config, where, err := Installed(t.Context(), two, "b"); err != nil || where != "b/b" || argsOf(config) != `{"usage":{"source":"Prometheus"}}` {
		t.Errorf("got %q, error %v", where, err)
	}
}
