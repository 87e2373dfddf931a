// Package schedconfig reads a KubeSchedulerConfiguration as kube-scheduler does,
// and finds the settings in it that are valid but defeat GradStable.
package schedconfig

import (
	"fmt"
	"io"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/apis/config/scheme"
	"k8s.io/kubernetes/pkg/scheduler/apis/config/validation"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/internal/textfile"
)

// maxBytes is what a ConfigMap holds.
const maxBytes = 1 << 20

// Config is a valid configuration with its defaults filled in.
type Config = schedulerconfig.KubeSchedulerConfiguration

// Load reads the configuration in a file, which may also be the chart's values, or hold
// the configuration's ConfigMap. Errors name the file.
func Load(path string) (*Config, error) {
	f, err := textfile.Open(path, maxBytes)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return Read(f, path)
}

// Read is Load for a stream, which errors call name. Plugins check their own
// arguments later, when a scheduler is built.
func Read(r io.Reader, name string) (*Config, error) {
	text, err := textfile.ReadAll(r, name, maxBytes)
	if err != nil {
		return nil, err
	}
	if text, err = unwrap(text); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return decode(text, name)
}

func decode(text []byte, name string) (*Config, error) {
	obj, kind, err := scheme.Codecs.UniversalDecoder().Decode(text, nil, nil)
	config, ok := obj.(*Config)
	switch {
	case runtime.IsMissingKind(err) || runtime.IsMissingVersion(err):
		// The decoder's message would quote the whole file.
		return nil, fmt.Errorf("%s: kind or apiVersion is missing; %s", name, want)
	case runtime.IsNotRegisteredError(err), err == nil && !ok:
		var is metav1.TypeMeta
		_ = yaml.Unmarshal(text, &is) // The decoder has read these two fields already.
		return nil, fmt.Errorf("%s: is a %s of %s; %s", name, is.Kind, is.APIVersion, want)
	case err != nil:
		return nil, fmt.Errorf("%s: %s", name, strings.Join(strings.Fields(err.Error()), " "))
	}
	// Conversion clears the version, which validation and the framework read.
	config.APIVersion = kind.GroupVersion().String()
	if err := validation.ValidateKubeSchedulerConfiguration(config); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return config, nil
}

const want = "want a KubeSchedulerConfiguration of kubescheduler.config.k8s.io/v1, its ConfigMap, or the chart's values"
