package schedconfig

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/yaml"
)

const configKind = "KubeSchedulerConfiguration"

// document is what tells the forms of input apart.
type document struct {
	APIVersion, Kind string
	Metadata         struct{ Name string }
	Data             map[string]any
	Items            []document
	Profiles         any
}

// unwrap returns the text of the configuration that some input holds: the input itself,
// the chart's values, or objects among which is the configuration's ConfigMap.
func unwrap(text []byte) ([]byte, error) {
	var documents []document
	var last []byte
	for reader := utilyaml.NewYAMLReader(bufio.NewReader(bytes.NewReader(text))); ; {
		part, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		var d *document
		if err != nil || yaml.Unmarshal(part, &d) != nil {
			return text, nil // The scheduler's decoder says what is wrong, as it would at the start.
		}
		if d != nil {
			documents, last = append(append(documents, *d), d.Items...), part
		}
	}
	isConfigMap := func(d document) bool { return d.Kind == "ConfigMap" }
	switch {
	case slices.ContainsFunc(documents, isConfigMap):
		return fromConfigMaps(documents)
	case len(documents) == 1 && documents[0].Kind == "" && documents[0].APIVersion == "" && documents[0].Profiles == nil:
		return fromValues(last)
	}
	return text, nil
}

func fromConfigMaps(documents []document) ([]byte, error) {
	found := map[string]string{}
	for _, d := range documents {
		for key, value := range d.Data {
			var inside document
			if text, _ := value.(string); d.Kind == "ConfigMap" && strings.Contains(text, configKind) {
				// One that is no valid YAML is meant too, and gets its error later.
				if yaml.Unmarshal([]byte(text), &inside) != nil || inside.Kind == configKind {
					found[d.Metadata.Name+"/"+key] = text
				}
			}
		}
	}
	names := slices.Sorted(maps.Keys(found))
	switch len(names) {
	case 0:
		return nil, fmt.Errorf("holds no configuration of GradStable: no ConfigMap in it has a %s", configKind)
	case 1:
		return []byte(found[names[0]]), nil
	}
	return nil, fmt.Errorf("holds %d configurations, in the ConfigMaps %q; give one", len(names), names)
}
