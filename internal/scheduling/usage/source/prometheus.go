package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/transport"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// defaultQueries read the kubelet's /metrics/cadvisor or its /metrics/resource. The
// inner max keeps a container from counting twice where both are scraped.
//
// They take irate, as metrics-server does. Once scrapes stop, rate would sink towards
// 0 while its window empties, and a node that is too busy to answer would look idle.
var defaultQueries = map[string]string{
	"podCPU":     `sum by (namespace, pod) (max by (namespace, pod, container) (irate(container_cpu_usage_seconds_total{pod!="",container!="",container!="POD"}[5m])))`,
	"podMemory":  `sum by (namespace, pod) (max by (namespace, pod, container) (container_memory_working_set_bytes{pod!="",container!="",container!="POD"}))`,
	"nodeCPU":    `max by (node, instance) (irate(container_cpu_usage_seconds_total{id="/"}[5m]) or irate(node_cpu_usage_seconds_total[5m]))`,
	"nodeMemory": `max by (node, instance) (container_memory_working_set_bytes{id="/"} or node_memory_working_set_bytes)`,
}

type prometheus struct {
	args   *config.Usage
	client *http.Client
	server *url.URL
}

func newPrometheus(args *config.Usage) (Source, error) {
	server, err := url.Parse(args.URL)
	if err != nil {
		return nil, err
	}
	roundTripper, err := transport.New(&transport.Config{TLS: transport.TLSConfig{CAFile: args.CAFile}})
	if err != nil {
		return nil, fmt.Errorf("usage.caFile: %w", err)
	}
	p := &prometheus{args: args, client: &http.Client{Transport: roundTripper}, server: server}
	_, err = p.token()
	return p, err
}

// token reads the file each time, as the kubelet replaces a projected token every hour.
func (p *prometheus) token() (string, error) {
	if p.args.TokenFile == "" {
		return "", nil
	}
	text, err := os.ReadFile(p.args.TokenFile)
	if err != nil {
		return "", fmt.Errorf("usage.tokenFile: %w", err)
	}
	return strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff")), nil
}

// series is an element of an instant vector.
type series struct {
	Metric labels
	Value  [2]any // seconds since 1970, and a number in a string
}

type labels struct{ Namespace, Pod, Node, Instance string }

func podOf(l labels) (types.NamespacedName, error) {
	if l.Namespace == "" || l.Pod == "" {
		return types.NamespacedName{}, errors.New(`each series needs the labels "namespace" and "pod"`)
	}
	return types.NamespacedName{Namespace: l.Namespace, Name: l.Pod}, nil
}

// nodeOf knows the two usual ways to scrape kubelets: one adds "node", and the other leaves the name in "instance".
func nodeOf(l labels) (string, error) {
	if host, _, err := net.SplitHostPort(l.Instance); err == nil {
		l.Instance = host
	}
	if l.Node == "" && l.Instance == "" {
		return "", errors.New(`each series needs the label "node" or "instance"`)
	}
	return cmp.Or(l.Node, l.Instance), nil
}

func (p *prometheus) Read(ctx context.Context) (usage.Readings, error) {
	nodes, err := readBoth(ctx, p, "node", time.Time{}, nodeOf)
	if err != nil {
		return usage.Readings{}, err
	}
	pods, err := readBoth(ctx, p, "pod", time.Time{}, podOf)
	return usage.Readings{Nodes: nodes, Pods: pods}, err
}

func (p *prometheus) readPods(ctx context.Context, at time.Time) (usage.Readings, error) {
	pods, err := readBoth(ctx, p, "pod", at, podOf)
	return usage.Readings{Pods: pods}, err
}

// readBoth joins the queries for the CPU and the memory of pods or of nodes.
func readBoth[K comparable](ctx context.Context, p *prometheus, kind string, at time.Time, identify func(labels) (K, error)) (map[K]usage.Reading, error) {
	readings := map[K]usage.Reading{}
	for i, query := range []struct {
		name  string
		scale float64
	}{{kind + "CPU", 1000}, {kind + "Memory", 1}} {
		err := p.query(ctx, cmp.Or(p.args.Queries[query.name], defaultQueries[query.name]), at, func(s *series) error {
			seconds, isTime := s.Value[0].(float64)
			text, isText := s.Value[1].(string)
			if !isTime || !isText {
				return errors.New("the result is not an instant vector")
			}
			id, err := identify(s.Metric)
			value, parseErr := strconv.ParseFloat(text, 64)
			if l := s.Metric; err != nil || parseErr != nil || max(len(l.Namespace), len(l.Pod), len(cmp.Or(l.Node, l.Instance))) > maxNameBytes {
				return err
			}
			reading, ok := readings[id]
			if !ok {
				reading = usage.Reading{Time: time.UnixMilli(int64(1000 * seconds)), Use: usage.Amount{math.NaN(), math.NaN()}}
			}
			if value *= query.scale; !(reading.Use[i] >= value) { // Of two series for one name, the larger counts.
				reading.Use[i] = value
			}
			readings[id] = reading
			return nil
		})
		if err != nil {
			return nil, fmt.Errorf("asking Prometheus at %s for %s: %w", p.server.Host, query.name, err)
		}
	}
	return readings, nil
}

// query evaluates an expression at some time, or if that is zero at the server's present.
func (p *prometheus) query(ctx context.Context, expression string, at time.Time, visit func(*series) error) error {
	target := p.server.JoinPath("api/v1/query")
	form := target.Query()
	if form.Set("query", expression); !at.IsZero() {
		form.Set("time", strconv.FormatInt(at.Unix(), 10))
	}
	target.RawQuery = form.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return err
	}
	// Set here rather than in the transport, the token follows no redirect to another host.
	if token, err := p.token(); err != nil {
		return err
	} else if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return get(p.client, request, func(r *reply) error {
		return r.field("data", func() error {
			return r.field("result", func() error { return each(r, visit) })
		})
	})
}
