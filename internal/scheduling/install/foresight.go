package install

import (
	"context"
	"errors"
	"fmt"
	"sync"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/cache"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/scheduler"

	"github.com/gradstable/gradstable/internal/scheduling/foresight"
)

// Foresight has each profile with the plugin keep room for the pods that the cluster has announced.
func Foresight(ctx context.Context, sched *scheduler.Scheduler) error {
	var own informers.SharedInformerFactory
	for _, fw := range sched.Profiles {
		pl, err := PluginOf(fw)
		if err != nil {
			return err
		}
		if pl == nil || !pl.IsScorer() {
			continue
		}
		if own == nil {
			if own, err = optionalInformers(fw.ClientSet()); err != nil {
				return err
			}
		}
		if rules := pl.Profile.Rules; rules != nil {
			rules.Deployments = own.Apps().V1().Deployments().Lister()
		}
		shared := fw.SharedInformerFactory()
		for _, informer := range []cache.SharedIndexInformer{
			shared.Core().V1().Pods().Informer(),
			shared.Apps().V1().ReplicaSets().Informer(),
			shared.Apps().V1().StatefulSets().Informer(),
			own.Apps().V1().Deployments().Informer(),
			own.Batch().V1().CronJobs().Informer(),
		} {
			if _, err := informer.AddEventHandler(pl.Forecast); err != nil {
				return fmt.Errorf("watching for pods to come: %w", err)
			}
		}
	}
	if own != nil {
		own.Start(ctx.Done())
	}
	return nil
}

// optionalInformers follows the kinds that kube-scheduler's own role may not read. The
// scheduler waits for all of its shared informers, and would never start under that role.
func optionalInformers(client kubernetes.Interface) (informers.SharedInformerFactory, error) {
	factory := informers.NewSharedInformerFactoryWithOptions(client, 0, informers.WithTransform(foresight.Slim))
	return factory, errors.Join(
		factory.Apps().V1().Deployments().Informer().SetWatchErrorHandlerWithContext(sayOnceIfRefused("deployments")),
		factory.Batch().V1().CronJobs().Informer().SetWatchErrorHandlerWithContext(sayOnceIfRefused("cronjobs")),
	)
}

func sayOnceIfRefused(resource string) cache.WatchErrorHandlerWithContext {
	var once sync.Once
	return func(ctx context.Context, r *cache.Reflector, err error) {
		if !apierrors.IsForbidden(err) {
			cache.DefaultWatchErrorHandler(ctx, r, err)
			return
		}
		once.Do(func() {
			klog.FromContext(ctx).Info("The scheduler's role may not list and watch a resource, so it does without", "resource", resource)
		})
	}
}
