package schedconfig

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/charts"
	"github.com/gradstable/gradstable/manifests"
	"github.com/gradstable/gradstable/pkg/plugin"
)

// chartName is the chart's, and the default of its schedulerName.
const chartName = "gradstable"

type object = map[string]any

// values are those of the chart that bear on the configuration.
type values struct {
	SchedulerName string
	Args, Config  object
}

// fromValues returns the configuration that the chart makes of some values. It follows
// templates/_config.tpl, and an end-to-end test holds the two together.
func fromValues(text []byte) ([]byte, error) {
	v, err := readValues(text)
	if err != nil {
		return nil, err
	}
	name := cmp.Or(v.SchedulerName, chartName)
	var config object
	if err := yaml.Unmarshal(manifests.SchedulerConfig, &config); err != nil {
		return nil, err
	}
	objectsIn(config["profiles"])[0]["schedulerName"] = name
	merge(config, v.Config)
	merge(config, object{"leaderElection": object{"resourceName": name}})

	profiles := objectsIn(config["profiles"])
	i := slices.IndexFunc(profiles, func(p object) bool { return p["schedulerName"] == name })
	if i < 0 {
		return nil, fmt.Errorf("config.profiles: one profile must have schedulerName %s", name)
	}
	if len(v.Args) > 0 {
		setArgs(profiles[i], v.Args)
	}
	return yaml.Marshal(config)
}

func readValues(text []byte) (v values, _ error) {
	var all object
	if err := yaml.UnmarshalStrict(text, &all); err != nil {
		return v, err
	}
	if nested, isDependency := all[chartName].(object); isDependency {
		all = nested
	}
	// "helm get values" starts with one of these.
	delete(all, "USER-SUPPLIED VALUES")
	delete(all, "COMPUTED VALUES")
	if !slices.ContainsFunc([]string{"args", "config", "schedulerName"}, func(key string) bool { return all[key] != nil }) {
		return v, errors.New("holds no configuration of GradStable: as Helm values it sets neither args nor config, and as a " +
			configKind + " its kind or apiVersion is missing")
	}
	var schema struct{ Properties object }
	if err := json.Unmarshal(charts.ValuesSchema, &schema); err != nil {
		return v, err
	}
	for _, key := range slices.Sorted(maps.Keys(all)) {
		if schema.Properties[key] == nil {
			return v, fmt.Errorf("the chart has no value %q; the plugin's arguments go under args", key)
		}
	}
	var isText, argsFit, configFits bool
	v.SchedulerName, isText = all["schedulerName"].(string)
	v.Args, argsFit = all["args"].(object)
	v.Config, configFits = all["config"].(object)
	switch {
	case !isText && all["schedulerName"] != nil:
		return v, errors.New("schedulerName must be a name")
	case !argsFit && all["args"] != nil:
		return v, errors.New("holds no configuration of GradStable: args must be a mapping of the plugin's arguments")
	case !configFits && all["config"] != nil:
		return v, errors.New("holds no configuration of GradStable: config must be a mapping of the fields of a " + configKind)
	}
	return v, nil
}

// merge puts the fields of overrides into an object. A list replaces a list.
func merge(into, overrides object) {
	for key, value := range overrides {
		inner, both := into[key].(object)
		if more, ok := value.(object); both && ok {
			merge(inner, more)
		} else {
			into[key] = value
		}
	}
}

// setArgs replaces some of the plugin's arguments in a profile, each as a whole.
func setArgs(profile, args object) {
	all := object{}
	var entries []object
	for _, entry := range objectsIn(profile["pluginConfig"]) {
		if entry["name"] != plugin.Name {
			entries = append(entries, entry)
		} else if earlier, ok := entry["args"].(object); ok {
			all = earlier
		}
	}
	maps.Copy(all, args)
	profile["pluginConfig"] = append(entries, object{"name": plugin.Name, "args": all})
}

func objectsIn(list any) (objects []object) {
	items, _ := list.([]any)
	for _, item := range items {
		if o, ok := item.(object); ok {
			objects = append(objects, o)
		}
	}
	return objects
}
