package schedconfig

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/pkg/plugin"
)

// How the chart and the manifests mark the scheduler's Deployment, and name its configuration.
const (
	installedSelector       = "app.kubernetes.io/name=gradstable"
	configVolume, configKey = "config", "scheduler-config.yaml"
)

// ErrNotInstalled says that a cluster has no Deployment of the scheduler.
var ErrNotInstalled = errors.New("GradStable is not installed")

// Installed returns the configuration of the scheduler in a cluster, and the namespace
// and name of its Deployment. Of several, it takes the one that is named after profile.
func Installed(ctx context.Context, client kubernetes.Interface, profile string) (_ *Config, where string, _ error) {
	list, err := client.AppsV1().Deployments(metav1.NamespaceAll).List(ctx, metav1.ListOptions{LabelSelector: installedSelector})
	if err != nil {
		return nil, "", err
	}
	found := list.Items
	if i := slices.IndexFunc(found, func(d appsv1.Deployment) bool { return d.Name == profile }); i >= 0 {
		found = found[i : i+1]
	}
	var names []string
	for _, d := range found {
		names = append(names, d.Namespace+"/"+d.Name)
	}
	switch {
	case len(found) == 0:
		return nil, "", ErrNotInstalled
	case len(found) > 1:
		return nil, "", fmt.Errorf("%s are all installed; name one with --profile", strings.Join(names, ", "))
	}
	volumes := found[0].Spec.Template.Spec.Volumes
	i := slices.IndexFunc(volumes, func(v v1.Volume) bool { return v.Name == configVolume && v.ConfigMap != nil })
	if i < 0 {
		return nil, "", fmt.Errorf("the Deployment %s mounts no ConfigMap as %q", names[0], configVolume)
	}
	configMap, err := client.CoreV1().ConfigMaps(found[0].Namespace).Get(ctx, volumes[i].ConfigMap.Name, metav1.GetOptions{})
	if err != nil {
		return nil, "", err
	}
	config, err := decode([]byte(configMap.Data[configKey]), "the ConfigMap "+configMap.Namespace+"/"+configMap.Name)
	if err != nil {
		return nil, "", err
	}
	return config, names[0], forgetFiles(config)
}

// forgetFiles drops the credentials for Prometheus. They name files of
// the scheduler's pod, and a cluster must not have a user's own files sent anywhere.
func forgetFiles(config *Config) error {
	for _, profile := range config.Profiles {
		for _, entry := range profile.PluginConfig {
			unknown, ok := entry.Args.(*runtime.Unknown)
			if !ok || entry.Name != plugin.Name {
				continue
			}
			var args object
			err := yaml.Unmarshal(unknown.Raw, &args)
			if usage, ok := args["usage"].(object); ok {
				delete(usage, "tokenFile")
				delete(usage, "caFile")
				delete(usage, "httpConfig")
				unknown.Raw, err = json.Marshal(args)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
