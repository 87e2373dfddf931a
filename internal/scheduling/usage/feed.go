package usage

import (
	"context"
	"sync/atomic"
)

// Feed hands a profile's latest Estimates from the one goroutine that makes them
// to those that read them, which never wait. A nil *Feed has none.
type Feed struct {
	latest atomic.Pointer[Estimates]
}

// NewFeed starts with Estimates that have measured nothing.
func NewFeed(settings Settings) *Feed {
	f := &Feed{}
	f.Publish(New(settings))
	return f
}

// Latest returns what was last published.
func (f *Feed) Latest() *Estimates {
	if f == nil {
		return nil
	}
	return f.latest.Load()
}

// Publish replaces the estimates.
func (f *Feed) Publish(e *Estimates) { f.latest.Store(e) }

type supplierKey struct{}

// WithSupplier returns a context in which a plugin reads no source. It gives its
// Feed to supply instead, whose caller then publishes. Simulations do that.
func WithSupplier(ctx context.Context, supply func(profile string, feed *Feed)) context.Context {
	return context.WithValue(ctx, supplierKey{}, supply)
}

// Supplied gives a Feed to the context's supplier, and reports whether there is one.
func Supplied(ctx context.Context, profile string, feed *Feed) bool {
	supply, ok := ctx.Value(supplierKey{}).(func(string, *Feed))
	if ok {
		supply(profile, feed)
	}
	return ok
}
