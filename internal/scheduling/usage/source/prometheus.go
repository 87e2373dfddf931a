package source

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"time"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// units turn cores and bytes into those of a usage.Amount.
var units = usage.Amount{1000, 1}

type prometheus struct {
	args   *config.Usage
	client *http.Client
	server *url.URL
}

func newPrometheus(args *config.Usage) (*prometheus, error) {
	server, err := url.Parse(args.URL)
	if err != nil {
		return nil, err
	}
	client, err := newClient(args)
	if err != nil {
		return nil, err
	}
	_, err = readToken(args)
	return &prometheus{args: args, client: client, server: server}, err
}

func (p *prometheus) Read(ctx context.Context, nodes []*v1.Node) (answer Answer, err error) {
	names := namesOf(nodes)
	if answer.Nodes, err = readUse(ctx, p, nodeQueries, time.Time{}, names.nodeOf, &answer.Gaps); err != nil {
		return Answer{}, err
	}
	if answer.Pods, err = readUse(ctx, p, podQueries, time.Time{}, podOf, &answer.Gaps); err != nil {
		return answer, err
	}
	p.readPressure(ctx, names, &answer)
	return answer, nil
}

func (p *prometheus) readPods(ctx context.Context, at time.Time) (usage.Readings, error) {
	pods, err := readUse(ctx, p, podQueries, at, podOf, new([]string))
	return usage.Readings{Pods: pods}, err
}

// readUse joins the queries for the CPU and the memory of pods or of nodes.
func readUse[K comparable](ctx context.Context, p *prometheus, queries [len(units)]query, at time.Time,
	identify func(labels) (K, error), gaps *[]string) (map[K]usage.Reading, error) {
	readings := map[K]usage.Reading{}
	for i, q := range queries {
		found, err := ask(ctx, p, q, at, identify, func(id K, sampled time.Time, value float64) {
			reading, ok := readings[id]
			if !ok {
				reading = usage.Reading{Time: sampled, Use: usage.Amount{math.NaN(), math.NaN()}}
			}
			// Of two series for one name, the larger counts.
			if value *= units[i]; value > reading.Use[i] || math.IsNaN(reading.Use[i]) {
				reading.Use[i] = value
			}
			readings[id] = reading
		})
		if err != nil {
			return nil, err
		}
		if !found {
			*gaps = append(*gaps, p.emptiness(q))
		}
	}
	return readings, nil
}

// readPressure never fails a read: use is worth having without it.
func (p *prometheus) readPressure(ctx context.Context, names nodeNames, answer *Answer) {
	answer.Pressure = map[string]usage.Amount{}
	for i, q := range pressureQueries {
		if !q.asksPressure(p.args) {
			continue
		}
		found, err := ask(ctx, p, q, time.Time{}, names.nodeOf, func(node string, _ time.Time, value float64) {
			pressure := answer.Pressure[node]
			if value > pressure[i] {
				pressure[i] = value
			}
			answer.Pressure[node] = pressure
		})
		if err != nil {
			answer.NoPressure = err.Error()
		} else if !found {
			answer.NoPressure = p.emptiness(q)
		}
	}
}

// emptiness says what to try for a query that came back empty.
func (p *prometheus) emptiness(q query) string {
	if own := p.args.Queries[q.name]; own != "" {
		return fmt.Sprintf("the query %s came back empty; try usage.queries.%[1]s in the server's own page: %s", q.name, own)
	}
	return fmt.Sprintf("the query %s came back empty; scrape %s, at least every two minutes, or set usage.queries.%[1]s", q.name, q.needs)
}

// series is an element of an instant vector.
type series struct {
	Metric labels
	Value  [2]any // seconds since 1970, and a number in a string
}

// ask visits the result of a query, and reports whether that had any series.
func ask[K any](ctx context.Context, p *prometheus, q query, at time.Time,
	identify func(labels) (K, error), visit func(K, time.Time, float64)) (found bool, err error) {
	err = p.evaluate(ctx, q.in(p.args), at, func(s *series) error {
		found = true
		seconds, isTime := s.Value[0].(float64)
		text, isText := s.Value[1].(string)
		if !isTime || !isText {
			return errors.New("the result is not an instant vector")
		}
		id, err := identify(s.Metric)
		if err != nil {
			return err
		}
		if value, err := strconv.ParseFloat(text, 64); err == nil && !s.Metric.tooLong() {
			visit(id, time.UnixMilli(int64(1000*seconds)), value)
		}
		return nil
	})
	if err != nil {
		return false, fmt.Errorf("asking Prometheus at %s for %s: %w", p.server.Host, q.name, err)
	}
	return found, nil
}

// evaluate runs an expression at some time, or if that is zero at the server's present.
func (p *prometheus) evaluate(ctx context.Context, expression string, at time.Time, visit func(*series) error) error {
	target := p.server.JoinPath("api/v1/query")
	form := target.Query()
	form.Set("query", expression)
	if !at.IsZero() {
		form.Set("time", strconv.FormatInt(at.Unix(), 10))
	}
	target.RawQuery = form.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return err
	}
	token, err := readToken(p.args)
	if err != nil {
		return err
	}
	if token != "" {
		// Set here rather than in the transport, the token follows no redirect to another host.
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return get(p.client, request, func(r *reply) error {
		return r.field("data", func() error {
			return r.field("result", func() error { return each(r, visit) })
		})
	})
}
