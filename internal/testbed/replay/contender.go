package replay

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	v1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/internal/textfile"
	"github.com/gradstable/gradstable/internal/whatif/peers"
	"github.com/gradstable/gradstable/manifests"
)

// Baseline is the name of the contender that the others are compared with.
const Baseline = "stock"

// Unscored is the name of the contender that scores nothing.
const Unscored = "unscored"

// maxConfigSize is all that a ConfigMap can hold.
const maxConfigSize = 1 << 20

// A Contender is a configuration of bin/scheduler. Without the plugin, that
// binary is the stock kube-scheduler.
type Contender struct {
	Name string

	config  []byte
	profile string
}

// Contenders reads a list in which each entry is "stock", "tuned", "unscored",
// "gradstable", or the path of a KubeSchedulerConfiguration, whose first
// profile is used.
func Contenders(list []string) ([]Contender, error) {
	if len(list) == 0 {
		return nil, errors.New("no scheduler is named")
	}
	var contenders []Contender
	seen := map[string]bool{}
	for _, entry := range list {
		contender, err := newContender(strings.TrimSpace(entry))
		if err != nil {
			return nil, err
		}
		if seen[contender.Name] {
			return nil, fmt.Errorf("two schedulers are named %q", contender.Name)
		}
		seen[contender.Name] = true
		contenders = append(contenders, contender)
	}
	return contenders, nil
}

func newContender(entry string) (c Contender, err error) {
	builtIn := map[string][]byte{Baseline: peers.Stock, "tuned": peers.Tuned, Unscored: peers.Unscored, "gradstable": manifests.SchedulerConfig}
	c = Contender{Name: entry, config: builtIn[entry]}
	if c.config == nil {
		c.Name = strings.TrimSuffix(filepath.Base(entry), filepath.Ext(entry))
		if builtIn[c.Name] != nil {
			c.Name = entry // Its results must not pass for the built-in's.
		}
		if c.config, err = textfile.Read(entry, maxConfigSize); err != nil {
			return c, fmt.Errorf("scheduler %q is not stock, tuned, unscored, gradstable or a configuration file: %w", entry, err)
		}
	}
	var head struct {
		Kind     string
		Profiles []struct{ SchedulerName string }
	}
	if err := yaml.Unmarshal(c.config, &head); err != nil {
		return c, fmt.Errorf("%s: %w", entry, err)
	}
	if head.Kind != "KubeSchedulerConfiguration" {
		return c, fmt.Errorf("%s: kind is %q, not KubeSchedulerConfiguration", entry, head.Kind)
	}
	if len(head.Profiles) > 0 {
		c.profile = head.Profiles[0].SchedulerName
	}
	c.profile = cmp.Or(c.profile, v1.DefaultSchedulerName)
	return c, nil
}
