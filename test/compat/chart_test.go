package compat

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
)

func TestChartValuesOpenWhole(t *testing.T) {
	chart, err := filepath.Abs(filepath.Join(root, "charts", "gradstable"))
	if err != nil {
		t.Fatal(err)
	}
	// "helm upgrade --reuse-values" puts the release's defaults in place of the
	// chart's, so a template finds no value that is newer.
	charts := map[string]string{"given": chart}
	for _, release := range releases {
		reused := t.TempDir()
		if err := os.CopyFS(reused, os.DirFS(chart)); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(reused, "values.yaml"), read(t, release.chartDefaults), 0o600); err != nil {
			t.Fatal(err)
		}
		charts["reused from "+release.commit[:7]] = reused
	}
	defaults := []string{"schedulerName: gradstable", "replicas: 2", "--v=2", "cpu: 200m", "kind: PriorityClass"}
	effects := map[string][]string{
		"defaults.yaml":         defaults,
		"defaults-7b5a749.yaml": defaults,
		"use-and-moves.yaml": {
			"source: MetricsAPI", "metrics.k8s.io", "mode: Evict", "pods/eviction", "gradstable-moves", "target: 85%",
			"secretName: prometheus-ca", "mountPath: /etc/prometheus", "kind: FlowSchema", "kind: ServiceMonitor", "release: stack",
			"kind: PrometheusRule", "alert: GradStableDown", "alert: GradStableQueueStuck", "alert: GradStableUseUnmeasured",
			"alert: GradStableHotNodes", "grafana_dashboard",
		},
		"every-value.yaml": {
			"schedulerName: cool", "registry.example.com/gradstable@sha256:abab", "imagePullPolicy: Always", "name: pull", "replicas: 3",
			"headroom: 2", "k: 10", "maxUtilization: 90%", "qps: 123", "leaseDuration: 1m", "--v=4", "--logging-format=json", "cpu: 321m", "memory: 654Mi",
			"memory: 7Gi", `priorityClassName: "ours"`, "pool: system", "key: infra", "key: quiet", "example.com/note: kept", "team: platform",
			"kind: MutatingAdmissionPolicy", `"databases"`,
		},
	}
	each(t, "values", func(t *testing.T, path string) {
		for how, chart := range charts {
			t.Run(how, func(t *testing.T) {
				render := []string{"template", "gradstable", chart, "-n", "gradstable-system", "--kube-version=1.37.0", "-f", path}
				objects := string(run(t, "tools/helm", render...))
				for _, want := range effects[filepath.Base(path)] {
					if !strings.Contains(objects, want) {
						t.Errorf("the objects lack %q", want)
					}
				}
				config := filepath.Join(t.TempDir(), "config.yaml")
				configMap := parse[v1.ConfigMap](t, run(t, "tools/helm", append(render, "--show-only=templates/configmap.yaml")...))
				if err := os.WriteFile(config, []byte(configMap.Data["scheduler-config.yaml"]), 0o600); err != nil {
					t.Fatal(err)
				}
				run(t, "gradstable", "check", config)
			})
		}
	})
}
