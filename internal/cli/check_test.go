package cli

import (
	"strings"
	"testing"

	"github.com/gradstable/gradstable/manifests"
)

// config returns a configuration that needs no warning, with replacements made.
func config(t *testing.T, replacements ...string) string {
	t.Helper()
	text := `apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
leaderElection: {resourceName: own}
percentageOfNodesToScore: 100
profiles:
- schedulerName: cool
  plugins:
    multiPoint: {enabled: [{name: GradStable}]}
    score: {disabled: [{name: NodeResourcesFit}, {name: NodeResourcesBalancedAllocation}]}
  pluginConfig: [{name: GradStable, args: {resources: [{name: cpu, maxUtilization: 90%}]}}]
`
	for i := 0; i < len(replacements); i += 2 {
		expect(t, text, replacements[i])
		text = strings.Replace(text, replacements[i], replacements[i+1], 1)
	}
	return text
}

// spreading returns a configuration whose pods by default prefer to spread over key.
func spreading(t *testing.T, key string) string {
	t.Helper()
	return config(t, "pluginConfig: [", "pluginConfig: [{name: PodTopologySpread, args: {defaultingType: List, "+
		"defaultConstraints: [{maxSkew: 1, whenUnsatisfiable: ScheduleAnyway, topologyKey: "+key+"}]}}, ")
}

func TestCheckAcceptsGoodConfigurations(t *testing.T) {
	for _, text := range []string{
		string(manifests.SchedulerConfig),
		config(t),
		"\ufeff" + strings.ReplaceAll(config(t), "\n", "\r\n"),
		config(t, "{resourceName: own}", "{leaderElect: false}"),
		config(t, "Score: 100", "Score: 5", "  plugins:", "  percentageOfNodesToScore: 100\n  plugins:"),
		config(t, "profiles:\n", "profiles:\n- schedulerName: plain\n"),
		spreading(t, "topology.kubernetes.io/zone"),
		config(t, "score: {", "score: {enabled: [{name: ImageLocality, weight: 3}, {name: GradStable, weight: 3}], "),
	} {
		if got := succeed(t, text, "gradstable check --strict -"); got != "The configuration is valid.\n" {
			t.Errorf("got %s for\n%s", got, text)
		}
	}
}

func TestCheckWarns(t *testing.T) {
	const enabled = "    multiPoint: {enabled: [{name: GradStable}]}\n"
	disabledAt := func(point, plugin string) string {
		return config(t, enabled, enabled+"    "+point+": {disabled: [{name: "+plugin+"}]}\n")
	}
	for want, text := range map[string]string{
		"has arguments but is not enabled":                     config(t, enabled, ""),
		"no profile enables GradStable":                        config(t, enabled, "", "  pluginConfig", "# "),
		`arguments for "gradstable" are ignored`:               config(t, "{name: GradStable, args", "{name: gradstable, args"),
		"NodeResourcesFit also scores nodes":                   config(t, "{name: NodeResourcesFit}, ", ""),
		"NodeResourcesBalancedAllocation also scores nodes":    config(t, ", {name: NodeResourcesBalancedAllocation}", ""),
		"not enabled at score":                                 config(t, "{name: NodeResourcesFit}", "{name: GradStable}"),
		"not enabled at preFilter":                             disabledAt("preFilter", "GradStable"),
		"maxUtilization and maxNorm are not enforced":          disabledAt("filter", "GradStable"),
		"nothing checks that a pod fits":                       disabledAt("filter", "NodeResourcesFit"),
		"lease kube-system/kube-scheduler":                     config(t, "{resourceName: own}", "{}"),
		"the cluster's own scheduler would place the same":     config(t, "cool", "default-scheduler"),
		"only 30 % of the nodes scored":                        config(t, "Score: 100", "Score: 30"),
		"only half or less, by default, of the nodes scored":   config(t, "percentageOfNodesToScore: 100\n", ""),
		"ImageLocality has a weight of 11 against":             config(t, "score: {", "score: {enabled: [{name: ImageLocality, weight: 11}], "),
		"extenders switch off GradStable's fast path, so each": config(t, "profiles:", "extenders: [{urlPrefix: 'http://extender.invalid', filterVerb: filter}]\nprofiles:"),
	} {
		expect(t, succeed(t, text, "gradstable check -"), want, "valid, with 1 warning.")
		if _, _, status := run(t, text, "gradstable check --strict -"); status != 1 {
			t.Errorf("%s: --strict gave status %d", want, status)
		}
	}
}

func TestCheckRefusesWhatTheSchedulerWould(t *testing.T) {
	for want, text := range map[string]string{
		`unknown field "profiles[0].schedulerNam"`:     config(t, "schedulerName", "schedulerNam"),
		"percentageOfNodesToScore: Invalid value: 101": config(t, "Score: 100", "Score: 101"),
		"resources[0].maxUtilization":                  config(t, "90%", "90"),
		`"Gradstable" does not exist`:                  config(t, "enabled: [{name: GradStable", "enabled: [{name: Gradstable"),
		"kubescheduler.config.k8s.io/v1beta3; want":    config(t, "io/v1", "io/v1beta3"),
		"yaml: line 4": config(t, "percentageOf", "\tpercentageOf"),
	} {
		stdout, stderr, status := run(t, text, "gradstable check -")
		if expect(t, stderr, "error: stdin: ", want); status != 1 || stdout != "" {
			t.Errorf("%s: got status %d and %q", want, status, stdout)
		}
	}
}
