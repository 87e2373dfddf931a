package source

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// metricsAPI reads metrics.k8s.io. Its typed client would hold a whole list in
// memory, and lose all of it to one quantity that does not parse.
type metricsAPI struct {
	client *http.Client
	server *url.URL
}

func newMetricsAPI(cluster *rest.Config) (Source, error) {
	if cluster == nil {
		return nil, errors.New("the Metrics API needs a connection to a cluster")
	}
	server, _, err := rest.DefaultServerUrlFor(cluster)
	if err != nil {
		return nil, err
	}
	client, err := rest.HTTPClientFor(cluster)
	return &metricsAPI{client, server}, err
}

// metrics is a NodeMetrics or a PodMetrics.
type metrics struct {
	Metadata   struct{ Namespace, Name string }
	Timestamp  time.Time
	Usage      quantities
	Containers []struct{ Usage quantities }
}

type quantities struct{ CPU, Memory json.RawMessage }

func (q quantities) amount() usage.Amount {
	return usage.Amount{1000 * number(q.CPU), number(q.Memory)}
}

// The exponent is short because parsing "1e999999999" takes minutes.
var quantity = regexp.MustCompile(`^[-+]?[0-9.]{1,30}([eE][-+]?[0-9]{1,2}|[a-zA-Z]{0,2})$`)

// number is NaN for a quantity that is missing or is none.
func number(raw json.RawMessage) float64 {
	if text := strings.Trim(string(raw), `"`); quantity.MatchString(text) {
		if q, err := resource.ParseQuantity(text); err == nil {
			return q.AsApproximateFloat64()
		}
	}
	return math.NaN()
}

func (m *metricsAPI) Read(ctx context.Context, _ []*v1.Node) (Answer, error) {
	answer := Answer{NoPressure: noPressureInMetricsAPI}
	if err := m.list(ctx, "nodes", func(node *metrics) { node.addNode(&answer.Readings) }); err != nil {
		return Answer{}, err
	}
	err := m.list(ctx, "pods", func(pod *metrics) { pod.addPod(&answer.Readings) })
	return answer, err
}

func (m *metrics) addNode(to *usage.Readings) {
	if to.Nodes == nil {
		to.Nodes = map[string]usage.Reading{}
	}
	to.Nodes[m.Metadata.Name] = usage.Reading{Time: m.Timestamp, Use: m.Usage.amount()}
}

func (m *metrics) addPod(to *usage.Readings) {
	if len(m.Containers) == 0 {
		return // metrics-server lists a pod even if it could measure none.
	}
	reading := usage.Reading{Time: m.Timestamp}
	for _, container := range m.Containers {
		use := container.Usage.amount()
		if use[0] < 0 || use[1] < 0 { // A sum would hide it.
			use = use.Times(math.NaN())
		}
		reading.Use = reading.Use.Plus(use)
	}
	if to.Pods == nil {
		to.Pods = map[types.NamespacedName]usage.Reading{}
	}
	to.Pods[types.NamespacedName(m.Metadata)] = reading
}

const noPressureInMetricsAPI = "the Metrics API has none"

// errListing starts the errors of the Metrics API.
var errListing = errors.New("listing")

var errNoMetricsAPI = errors.New("the cluster has no Metrics API: is metrics-server installed?")

// IsAbsent reports whether an error says that there is no Metrics API, or none for this account.
func IsAbsent(err error) bool {
	status, ok := errors.AsType[*statusError](err)
	return ok && status.code == http.StatusForbidden || errors.Is(err, errNoMetricsAPI)
}

// list tries the version that every server has had so far, and then its successor.
func (m *metricsAPI) list(ctx context.Context, kind string, visit func(*metrics)) error {
	err := m.listVersion(ctx, "v1beta1", kind, visit)
	if status, ok := errors.AsType[*statusError](err); ok && status.code == http.StatusNotFound {
		if err = m.listVersion(ctx, "v1", kind, visit); errors.As(err, &status) && status.code == http.StatusNotFound {
			return errNoMetricsAPI
		}
	}
	if err != nil {
		return fmt.Errorf("%w %s.metrics.k8s.io: %w", errListing, kind, err)
	}
	return nil
}

func (m *metricsAPI) listVersion(ctx context.Context, version, kind string, visit func(*metrics)) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, m.server.JoinPath("apis/metrics.k8s.io", version, kind).String(), nil)
	if err != nil {
		return err
	}
	return get(m.client, request, func(r *reply) error {
		return r.field("items", func() error {
			return each(r, func(item *metrics) error {
				if max(len(item.Metadata.Namespace), len(item.Metadata.Name)) <= maxNameBytes {
					visit(item)
				}
				return nil
			})
		})
	})
}
