package install

import (
	"context"
	"maps"
	"time"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/cache"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/usage/source"
)

// priceEvery is how long a new node may go by an estimate. Prices themselves change over hours.
const priceEvery = 5 * time.Minute

// followPrices adds OpenCost's prices to those that a profile states, until ctx ends.
// While they cannot be read, the last ones hold.
func followPrices(ctx context.Context, profile *cluster.Profile) {
	nodes, stated := profile.Informers.Core().V1().Nodes(), profile.Prices.Load()
	lister, synced := nodes.Lister(), nodes.Informer().HasSynced
	var last map[string]float64
	read := func(ctx context.Context) {
		all, _ := lister.List(labels.Everything()) // A lister's List never fails.
		byNode, err := source.ReadPrices(ctx, profile.Args.Usage, all)
		if err != nil {
			klog.FromContext(ctx).V(2).Info("GradStable cannot read prices", "err", err)
		} else if !maps.Equal(byNode, last) {
			klog.FromContext(ctx).V(2).Info("GradStable has read prices from OpenCost", "nodes", len(byNode))
			last = byNode
			profile.Prices.Store(stated.WithNodes(byNode))
		}
	}
	go func() {
		if cache.WaitForCacheSync(ctx.Done(), synced) {
			wait.UntilWithContext(ctx, read, priceEvery)
		}
	}()
}
