package config

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/runtime"
)

func TestUsageDefaults(t *testing.T) {
	if args, err := Decode(nil); err != nil || args.Usage != nil {
		t.Errorf("without the field: got %+v, %v", args, err)
	}
	args, err := Decode(&runtime.Unknown{Raw: []byte("usage: {}")})
	if err != nil || args.Usage.Source != MetricsAPI || args.Usage.HalfLife != "12h" {
		t.Errorf("got %+v, %v", args, err)
	}
}

func TestAWeightThatIsGivenHolds(t *testing.T) {
	for text, want := range map[string]bool{"{}": true, "{weight: 1.4}": false, "{weight: 2, autoWeight: true}": true, "{autoWeight: false}": false} {
		args, err := Decode(&runtime.Unknown{Raw: []byte("usage: " + text)})
		if err != nil || *args.Usage.AutoWeight != want {
			t.Errorf("%s: got %+v, %v; want autoWeight %v", text, args, err, want)
		}
	}
}

func TestUsageMistakesNameTheirField(t *testing.T) {
	const prometheus = "usage: {source: Prometheus, url: 'http://p:9090', "
	for text, want := range map[string]string{
		"usage: {source: prometheus}":                                                    `usage.source: Unsupported value: "prometheus": supported values: "MetricsAPI", "Prometheus"`,
		"usage: {source: Prometheus}":                                                    "usage.url: Invalid value: must be an http or https URL",
		"usage: {source: Prometheus, url: 'p:9090'}":                                     "usage.url",
		"usage: {url: 'http://p:9090'}":                                                  "usage.url: Forbidden: needs source: Prometheus",
		"usage: {halflife: 1h}":                                                          `"usage.halflife": the fields here are source, url`,
		"usage: {halfLife: 1d}":                                                          `usage.halfLife: Invalid value: "1d": must be a duration from 1s to 720h`,
		"usage: {interval: 30}":                                                          "usage.interval",
		"usage: {interval: 5m}":                                                          "usage.maxAge: Invalid value: \"3m\": must be at least twice",
		"usage: {weight: 0}":                                                             "usage.weight",
		"usage: {maxUtilization: {cpu: 90}}":                                             "usage.maxUtilization.cpu",
		"usage: {maxUtilization: {disk: 90%}}":                                           `supported values: "cpu", "memory"`,
		"{usage: {}, resources: [{name: ephemeral-storage}]}":                            "only cpu and memory are measured",
		prometheus + "queries: {cpu: up}}":                                               `supported values: "podCPU"`,
		"usage: {httpConfig: {}}":                                                        "usage.httpConfig: Forbidden: needs source: Prometheus",
		prometheus + "httpConfig: {basicAuth: {}}}":                                      "field basicAuth not found",
		prometheus + "httpConfig: {basic_auth: {username: me, password: sesame}}}":       "mount it",
		prometheus + "httpConfig: {http_headers: {X-Key: {secrets: [sesame]}}}}":         "mount it",
		prometheus + "httpConfig: {proxy_url: 'http://me:sesame@proxy'}}":                "mount it",
		prometheus + "tokenFile: a, httpConfig: {authorization: {credentials_file: b}}}": "keep one",
		prometheus + "caFile: a, httpConfig: {tls_config: {ca_file: b}}}":                "keep one",
		prometheus + "history: -1h}":                                                     "usage.history",
	} {
		if _, err := Decode(&runtime.Unknown{Raw: []byte(text)}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "sesame") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
