package snapshot

import (
	"cmp"
	"fmt"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// The kinds of the Metrics API.
const nodeMetrics, podMetrics = "NodeMetrics", "PodMetrics"

func isMetrics(kind metav1.TypeMeta) bool {
	return (kind.APIVersion == "" || kind.GroupVersionKind().Group == "metrics.k8s.io") &&
		(strings.EqualFold(kind.Kind, nodeMetrics) || strings.EqualFold(kind.Kind, podMetrics))
}

// addMetrics adds an object of the Metrics API to the snapshot's use.
func (s *Snapshot) addMetrics(kind string, text []byte, from origin) (err error) {
	if strings.EqualFold(kind, nodeMetrics) {
		err = s.Use.AddNode(text)
	} else {
		err = s.Use.AddPod(text, cmp.Or(s.DefaultNamespace, metav1.NamespaceDefault))
	}
	switch {
	case len(s.Use.Nodes) > scenario.MaxNodes:
		err = errTooManyNodes
	case len(s.Use.Pods) > scenario.MaxPods:
		err = errTooManyPods
	}
	if err != nil {
		return fmt.Errorf("%s: %s: %w", from(), kind, err)
	}
	return nil
}
