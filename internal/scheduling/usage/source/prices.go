package source

import (
	"context"
	"math"
	"time"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/apis/config"
)

var priceQuery = query{name: "OpenCost's prices", standard: "max by (node) (node_total_hourly_cost)"}

// ReadPrices returns what OpenCost says that some nodes cost for an hour, by their names.
// It returns none if the source is not Prometheus, or that has no such metric.
func ReadPrices(ctx context.Context, args *config.Usage, nodes []*v1.Node) (map[string]float64, error) {
	if args == nil || args.Source != config.Prometheus {
		return nil, nil
	}
	p, err := newPrometheus(args)
	if err != nil {
		return nil, err
	}
	defer p.client.CloseIdleConnections()
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	names, prices := namesOf(nodes), map[string]float64{}
	nodeOf := func(l labels) (string, error) { return names[l.Node], nil }
	_, err = ask(ctx, p, priceQuery, time.Time{}, nodeOf, func(node string, _ time.Time, price float64) {
		// OpenCost reports 0 for a node that it cannot price, which must not count as free.
		if node != "" && price > 0 && !math.IsInf(price, 0) {
			prices[node] = price
		}
	})
	return prices, err
}
