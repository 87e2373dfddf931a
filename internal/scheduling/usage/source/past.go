package source

import (
	"context"
	"time"
)

// past is how far a source's history has been read. That goes backwards, one
// instant at a time: no reply is larger than the present's, and what matters most comes first.
type past struct {
	from     time.Time // of the first read; zero until one has succeeded
	age      time.Duration
	failures int
}

// span returns the next step. A day takes about a hundred.
func (p *past) span() time.Duration { return min(max(p.age/2, time.Minute), 15*time.Minute) }

// maxFailures is how many steps may fail before the rest are given up.
const maxFailures = 5

// skip notes a failed step, and reports whether it was the last to be tried.
func (p *past) skip() bool {
	p.failures++
	return p.failures == maxFailures
}

func (f *Follower) hasPast() bool {
	_, ok := f.Source.(archive)
	return ok && !f.past.from.IsZero() && f.past.failures < maxFailures && f.past.age < f.Feed.Latest().Settings().History
}

func (f *Follower) recall(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	span := f.past.span()
	f.past.age += span
	at := f.past.from.Add(-f.past.age)
	readings, err := f.Source.(archive).readPods(ctx, at)
	if len(readings.Pods) > 0 {
		f.Feed.Publish(f.Feed.Latest().Recall(time.Since(at), span, readings, f.Cluster()))
	}
	return err
}

// Warm reads what history the source has, after Once.
func (f *Follower) Warm(ctx context.Context) error {
	for f.hasPast() {
		if err := f.recall(ctx); err != nil {
			return err
		}
	}
	return nil
}
