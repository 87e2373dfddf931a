package source

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// Dump is a Source of the Metrics API's objects, as saved in files.
type Dump struct{ usage.Readings }

// IsEmpty reports whether nothing was added.
func (d *Dump) IsEmpty() bool { return len(d.Nodes)+len(d.Pods) == 0 }

// AddNode adds a NodeMetrics, as JSON.
func (d *Dump) AddNode(text []byte) error {
	node, err := decodeMetrics(text)
	if err == nil {
		node.addNode(&d.Readings)
	}
	return err
}

// AddPod adds a PodMetrics, as JSON, which is in some namespace unless it names its own.
func (d *Dump) AddPod(text []byte, namespace string) error {
	pod, err := decodeMetrics(text)
	if err == nil {
		pod.Metadata.Namespace = cmp.Or(pod.Metadata.Namespace, namespace)
		pod.addPod(&d.Readings)
	}
	return err
}

func decodeMetrics(text []byte) (m metrics, err error) {
	if err = json.Unmarshal(text, &m); err == nil && m.Metadata.Name == "" {
		err = errors.New("metadata.name is missing")
	}
	return m, err
}

// Read gives the readings as of now: a dump is the cluster's present, however old it is.
func (d *Dump) Read(context.Context, []*v1.Node) (Answer, error) {
	now := time.Now()
	return Answer{
		Readings:   usage.Readings{Nodes: stamped(d.Nodes, now), Pods: stamped(d.Pods, now)},
		NoPressure: noPressureInMetricsAPI,
	}, nil
}

func stamped[K comparable](readings map[K]usage.Reading, at time.Time) map[K]usage.Reading {
	readings = maps.Clone(readings)
	for id, reading := range readings {
		readings[id] = usage.Reading{Time: at, Use: reading.Use}
	}
	return readings
}

// SumNodes gives each node the sum of its pods' readings, if the dump has none of nodes.
// It reports whether it did.
func (d *Dump) SumNodes(pods []*v1.Pod) bool {
	if len(d.Nodes) > 0 {
		return false
	}
	d.Nodes = map[string]usage.Reading{}
	for _, pod := range pods {
		if reading, ok := d.Pods[types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}]; ok {
			d.Nodes[pod.Spec.NodeName] = usage.Reading{Use: d.Nodes[pod.Spec.NodeName].Use.Plus(reading.Use)}
		}
	}
	return true
}
