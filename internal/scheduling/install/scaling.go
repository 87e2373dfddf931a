package install

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/dynamic"
	"k8s.io/klog/v2"
	appconfig "k8s.io/kubernetes/cmd/kube-scheduler/app/config"
	"k8s.io/kubernetes/pkg/scheduler"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/plugin"
	"github.com/gradstable/gradstable/internal/scheduling/scaling"
)

const (
	// surveyEvery is well under an autoscaler's own period of ten seconds.
	surveyEvery = 2 * time.Second
	// restPerSurvey keeps surveys under a twentieth of one core, however large the cluster.
	restPerSurvey = 20
	// After an error, such as a missing right, the log gets a line this often.
	retryAfter = 15 * time.Second
)

// Scaling makes sched obey consolidate.requestNodes and consolidate.steerScaleIn, for as
// long as it leads, and rank nodes by OpenCost's prices. Call it after Search.
func Scaling(ctx context.Context, sched *scheduler.Scheduler, completed *appconfig.CompletedConfig) error {
	for name, fw := range sched.Profiles {
		pl, err := PluginOf(fw)
		if err != nil {
			return err
		}
		if pl == nil || pl.Profile.Args.Consolidate == nil {
			continue
		}
		followPrices(ctx, pl.Profile)
		args, s := pl.Profile.Args.Consolidate, scaler{plugin: pl}
		if args.SteerScaleIn {
			settleFor := scaling.SettleFor
			if rebalance := pl.Profile.Args.Rebalance; rebalance != nil { // Scale-in must get its turn before moves do.
				settleFor = min(settleFor, moves.SettingsOf(rebalance).Interval)
			}
			s.scaleIn = scaling.NewScaleIn(pl.Profile.Clock, completed.Client, name, settleFor)
		}
		if args.RequestNodes != "" {
			to := scaling.Placeholders{Client: completed.Client, Namespace: completed.ComponentConfig.LeaderElection.ResourceNamespace, Scheduler: name}
			to.PreferBuffers = args.RequestNodes == config.ByCapacityBuffer
			if to.Dynamic, err = dynamic.NewForConfig(completed.KubeConfig); err != nil {
				return fmt.Errorf("consolidate.requestNodes: %w", err)
			}
			s.requester = scaling.NewRequester(pl.Profile.Clock, to)
		}
		if s.scaleIn != nil || s.requester != nil {
			OnLeading(ctx, sched, func(leading context.Context) { go s.run(leading) })
		}
	}
	return nil
}

// scaler hands surveys to whichever of its two controllers is on.
type scaler struct {
	plugin    *plugin.Plugin
	requester *scaling.Requester
	scaleIn   *scaling.ScaleIn
}

func (s scaler) run(ctx context.Context) {
	for pause := time.Duration(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		work, err := s.sync(ctx)
		pause = max(surveyEvery, restPerSurvey*work)
		if err != nil && ctx.Err() == nil {
			klog.FromContext(ctx).Error(err, "Cannot ask for nodes, or steer scale-in", "profile", s.plugin.Profile.Name)
			pause = max(pause, retryAfter)
		}
	}
}

func (s scaler) sync(ctx context.Context) (work time.Duration, err error) {
	// Placing pods matters more than this, so a bug here ends only one round.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	began := time.Now()
	survey := s.plugin.Survey()
	work = time.Since(began)

	ctx, cancel := context.WithTimeout(ctx, retryAfter)
	defer cancel()
	if s.requester != nil {
		err = s.requester.Sync(ctx, survey.Pools)
	}
	if s.scaleIn != nil {
		pods, _ := s.plugin.Profile.Informers.Core().V1().Pods().Lister().List(labels.Everything()) // A lister's List never fails.
		err = errors.Join(err, s.scaleIn.Sync(ctx, pods, sets.New(survey.Spare...)))
	}
	return work, err
}
