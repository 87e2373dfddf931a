package source

import (
	"context"
	"time"

	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// Follower keeps a Feed up to date with a Source.
type Follower struct {
	Source Source
	Feed   *usage.Feed
	// Cluster lists the nodes and the pods.
	Cluster func() usage.Cluster
	// Published, if set, is called after each read, with its error.
	Published func(err error)

	// Diagnosis is that of the last read.
	Diagnosis Diagnosis

	past     past
	coverage coverage
}

// Run reads until ctx ends. It spends the pauses on the source's history, as long as any is left.
func (f *Follower) Run(ctx context.Context) {
	settings := f.Feed.Latest().Settings()
	for ctx.Err() == nil {
		start, pause := time.Now(), settings.Interval
		err := f.Once(ctx)
		if ctx.Err() != nil {
			return
		}
		if f.Published != nil {
			f.Published(err)
		}
		f.report(klog.FromContext(ctx), err)
		if err == nil {
			// A very large cluster is read less often, so that the source rests most of the time.
			const rest = 10
			pause = max(pause, min(rest*time.Since(start), settings.MaxAge/3))
		}
		next := time.After(pause)
		for until := time.Now().Add(pause); err == nil && time.Now().Before(until) && f.hasPast(); {
			if err = f.recall(ctx); err != nil && ctx.Err() == nil && f.past.skip() {
				klog.FromContext(ctx).Error(err, "GradStable cannot read the history of use, and goes on without the rest of it")
			}
		}
		select {
		case <-next:
		case <-ctx.Done():
		}
	}
}

// Once reads the present.
func (f *Follower) Once(ctx context.Context) error {
	// A source that hangs must not keep old estimates from turning stale.
	ctx, cancel := context.WithTimeout(ctx, min(timeout, f.Feed.Latest().Settings().MaxAge))
	defer cancel()
	answer, err := f.Source.Read(ctx, f.Cluster().Nodes)
	now := time.Now()
	if f.past.from.IsZero() && err == nil {
		f.past.from = now
	}
	cluster := f.Cluster() // A read may take long, so the pods are listed after it.
	f.Feed.Publish(f.Feed.Latest().Observe(now, answer.Readings, cluster))
	f.Diagnosis = diagnose(answer, err, cluster, f.Feed.Latest())
	return err
}

// coverage is how many of the nodes are measured.
type coverage int

const (
	unreported coverage = iota
	none
	some
	all
)

// report logs a line when the coverage changes, and no more while it lasts.
func (f *Follower) report(logger klog.Logger, err error) {
	status, now := f.Feed.Latest().Status(), some
	switch {
	case status.Measured == 0 && status.Unmeasured == 0 && err == nil:
		return
	case status.Measured == 0:
		now = none
	case status.Unmeasured == 0:
		now = all
	}
	switch {
	case now == f.coverage && err != nil:
		logger.V(2).Info("GradStable cannot read use", "err", err)
	case now == f.coverage:
	case now == all:
		logger.Info("GradStable measures the use of every node", "nodes", status.Measured, "pods", status.Pods, "nodesWithKnownPressure", f.Diagnosis.WithPressure)
	default:
		logger.Error(err, "GradStable falls back to requests on nodes whose use is absent, late or invalid",
			"unmeasured", status.Unmeasured, "measured", status.Measured, "refusedReadings", status.Refused, "causes", f.Diagnosis.Problems)
	}
	f.coverage = now
}
