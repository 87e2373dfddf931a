package config

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	promconfig "github.com/prometheus/common/config"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"
)

// Usage makes the expected use of CPU and memory count beside requests.
// Durations are written as "90s" or "12h".
type Usage struct {
	// Source is where measurements come from. The default is MetricsAPI.
	Source UsageSource `json:"source,omitempty"`

	// URL is that of Prometheus, up to but without "/api/v1".
	URL string `json:"url,omitempty"`
	// CAFile holds the certificates that vouch for Prometheus, in place of the system's.
	CAFile string `json:"caFile,omitempty"`
	// TokenFile holds a bearer token for Prometheus. It is read for each query.
	TokenFile string `json:"tokenFile,omitempty"`
	// HTTPConfig is Prometheus' own http_config, for a tenant's header, basic
	// authentication, OAuth 2.0, a client certificate or a proxy. Secrets must be in files.
	HTTPConfig json.RawMessage `json:"httpConfig,omitempty"`
	// Queries replaces some of podCPU, podMemory, nodeCPU, nodeMemory, nodeCPUPressure and nodeMemoryPressure.
	Queries map[string]string `json:"queries,omitempty"`
	// History is how much of Prometheus' past is read at the start. The default is 24h.
	History string `json:"history,omitempty"`

	// Interval is the pause between two reads of the source. The default is 15s.
	Interval string `json:"interval,omitempty"`
	// MaxAge is the age beyond which a measurement is late. The default is 3m.
	MaxAge string `json:"maxAge,omitempty"`
	// HalfLife is the age at which a measurement counts half. The default is 12h.
	HalfLife string `json:"halfLife,omitempty"`
	// Weight makes use count as so many times as hot as requests. The default is 1.4.
	Weight *float64 `json:"weight,omitempty"`
	// AutoWeight scales Weight by the cluster's own ratio of requests to use, to between
	// 1 and 6. The default is true, unless Weight is given.
	AutoWeight *bool `json:"autoWeight,omitempty"`
	// MaxUtilization, such as {cpu: "90%"}, filters out the measured nodes whose
	// expected use a pod would take beyond it.
	MaxUtilization map[v1.ResourceName]Share `json:"maxUtilization,omitempty"`
}

// UsageSource names a source of measurements.
type UsageSource string

// The sources of measurements.
const (
	// MetricsAPI is metrics.k8s.io, which kubectl top reads.
	MetricsAPI UsageSource = "MetricsAPI"
	// Prometheus is any server with its query API.
	Prometheus UsageSource = "Prometheus"
)

var (
	measuredResources = []v1.ResourceName{v1.ResourceCPU, v1.ResourceMemory}
	queryNames        = []string{"podCPU", "podMemory", "nodeCPU", "nodeMemory", "nodeCPUPressure", "nodeMemoryPressure"}
)

// docs/usage.md has the measurements behind the half-life and the weight.
func (u *Usage) setDefaults() {
	if u == nil {
		return
	}
	if string(u.HTTPConfig) == "null" {
		u.HTTPConfig = nil
	}
	if u.Source = cmp.Or(u.Source, MetricsAPI); u.Source == Prometheus {
		u.History = cmp.Or(u.History, "24h")
	}
	u.Interval = cmp.Or(u.Interval, "15s") // the resolution with which metrics-server ships
	u.MaxAge = cmp.Or(u.MaxAge, "3m")      // three of the slowest usual scrapes
	u.HalfLife = cmp.Or(u.HalfLife, "12h")
	u.AutoWeight = cmp.Or(u.AutoWeight, new(u.Weight == nil))
	u.Weight = cmp.Or(u.Weight, new(1.4))
}

func (u *Usage) validate(path *field.Path, resources []Resource) field.ErrorList {
	if u == nil {
		return nil
	}
	errs := slices.Concat(
		u.validateSource(path),
		lasts(path.Child("interval"), u.Interval, "100ms", "10m"),
		lasts(path.Child("maxAge"), u.MaxAge, "1s", "1h"),
		lasts(path.Child("halfLife"), u.HalfLife, "1s", "720h"),
		within(path.Child("weight"), u.Weight, minWeight, maxWeight),
	)
	interval, _ := time.ParseDuration(u.Interval)
	if maxAge, _ := time.ParseDuration(u.MaxAge); len(errs) == 0 && maxAge < 2*interval {
		errs = append(errs, field.Invalid(path.Child("maxAge"), u.MaxAge, "must be at least twice the interval of "+u.Interval))
	}
	if !slices.ContainsFunc(resources, func(r Resource) bool { return slices.Contains(measuredResources, r.Name) }) {
		errs = append(errs, field.Forbidden(path, "only cpu and memory are measured, and resources lists neither"))
	}
	for _, name := range slices.Sorted(maps.Keys(u.MaxUtilization)) {
		if !slices.Contains(measuredResources, name) {
			errs = append(errs, field.NotSupported(path.Child("maxUtilization"), name, measuredResources))
		}
		errs = append(errs, validateLimit(path.Child("maxUtilization", string(name)), new(u.MaxUtilization[name]))...)
	}
	return errs
}

func (u *Usage) validateSource(path *field.Path) (errs field.ErrorList) {
	switch u.Source {
	case MetricsAPI:
		given := map[string]bool{
			"url": u.URL != "", "caFile": u.CAFile != "", "tokenFile": u.TokenFile != "", "httpConfig": len(u.HTTPConfig) > 0,
			"queries": len(u.Queries) > 0, "history": u.History != "",
		}
		for _, name := range slices.Sorted(maps.Keys(given)) {
			if given[name] {
				errs = append(errs, field.Forbidden(path.Child(name), "needs source: Prometheus"))
			}
		}
		return errs
	case Prometheus:
		if parsed, err := url.Parse(u.URL); err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
			// The value may hold a password.
			errs = append(errs, field.Invalid(path.Child("url"), field.OmitValueType{}, "must be an http or https URL, such as http://prometheus.monitoring:9090"))
		}
		for _, name := range slices.Sorted(maps.Keys(u.Queries)) {
			if !slices.Contains(queryNames, name) {
				errs = append(errs, field.NotSupported(path.Child("queries"), name, queryNames))
			}
		}
		return slices.Concat(errs, u.validateHTTP(path.Child("httpConfig")), lasts(path.Child("history"), u.History, "0s", "168h"))
	default:
		return field.ErrorList{field.NotSupported(path.Child("source"), u.Source, []UsageSource{MetricsAPI, Prometheus})}
	}
}

func (u *Usage) validateHTTP(path *field.Path) field.ErrorList {
	if len(u.HTTPConfig) == 0 {
		return nil
	}
	c, err := promconfig.LoadHTTPConfig(string(u.HTTPConfig))
	switch {
	case err != nil:
		return field.ErrorList{field.Invalid(path, field.OmitValueType{}, "must be as Prometheus' http_config: "+strings.Join(strings.Fields(err.Error()), " "))}
	case hasSecret(c):
		return field.ErrorList{field.Forbidden(path, "a secret here would show in the ConfigMap and the log; mount it, and name the file, as with password_file")}
	case u.TokenFile != "" && (c.Authorization != nil || c.BasicAuth != nil || c.OAuth2 != nil):
		return field.ErrorList{field.Forbidden(path, "has credentials, and so has tokenFile; keep one")}
	case u.CAFile != "" && c.TLSConfig.CA+c.TLSConfig.CAFile != "":
		return field.ErrorList{field.Forbidden(path, "has a CA, and so has caFile; keep one")}
	}
	return nil
}

// hasSecret goes by how Prometheus prints a configuration, which is with these in place of secrets.
func hasSecret(c *promconfig.HTTPClientConfig) bool {
	text := c.String()
	return strings.Contains(text, "<secret>") || strings.Contains(text, ":xxxxx@")
}

func lasts(path *field.Path, text, least, most string) field.ErrorList {
	from, _ := time.ParseDuration(least)
	to, _ := time.ParseDuration(most)
	if d, err := time.ParseDuration(text); err != nil || d < from || d > to {
		return field.ErrorList{field.Invalid(path, text, fmt.Sprintf("must be a duration from %s to %s", least, most))}
	}
	return nil
}
