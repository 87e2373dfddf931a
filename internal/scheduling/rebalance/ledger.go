package rebalance

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	coordinationclient "k8s.io/client-go/kubernetes/typed/coordination/v1"
	"k8s.io/utils/ptr"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
)

const ledgerAnnotation = "gradstable.github.io/moves"

// ledger is what a leader must hand to the next. Later releases must read it.
type ledger struct {
	Spent  moves.Spent `json:"spent,omitempty"`
	Flight *flight     `json:"flight,omitempty"`
	// Barred controllers have no pod moved until their spec changes.
	Barred []controller `json:"barred,omitempty"`
}

// store keeps the ledger in a Lease of its own, beside the leader's: a scheduler may
// create Leases already, and a write from a stale copy is refused.
type store struct {
	leases          coordinationclient.LeaseInterface
	namespace, name string
	object          *coordinationv1.Lease // as last read or written; nil if there is none
}

func (s *store) load(ctx context.Context) (l ledger, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	object, err := s.leases.Get(ctx, s.name, metav1.GetOptions{})
	switch {
	case apierrors.IsNotFound(err):
		s.object = nil
		return l, nil
	case err != nil:
		return l, fmt.Errorf("reading the record of moves: %w", err)
	}
	s.object = object
	if text, ok := object.Annotations[ledgerAnnotation]; ok {
		if err := json.Unmarshal([]byte(text), &l); err != nil {
			return l, fmt.Errorf("the record of moves is damaged; delete Lease %s/%s to start a new one: %w", s.namespace, s.name, err)
		}
	}
	return l, nil
}

func (s *store) save(ctx context.Context, l ledger) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	text, err := json.Marshal(l)
	if err != nil {
		return err
	}
	object := &coordinationv1.Lease{ObjectMeta: metav1.ObjectMeta{Name: s.name}}
	if s.object != nil {
		object = s.object.DeepCopy()
	}
	metav1.SetMetaDataAnnotation(&object.ObjectMeta, ledgerAnnotation, string(text))
	if s.object == nil {
		object, err = s.leases.Create(ctx, object, metav1.CreateOptions{})
	} else {
		object, err = s.leases.Update(ctx, object, metav1.UpdateOptions{})
	}
	if err != nil {
		return fmt.Errorf("writing the record of moves: %w", err)
	}
	s.object = object
	return nil
}

// reference is what events about rebalancing as a whole regard.
func (s *store) reference() *v1.ObjectReference {
	return &v1.ObjectReference{APIVersion: coordinationv1.SchemeGroupVersion.String(), Kind: "Lease", Namespace: s.namespace, Name: s.name}
}

// lease is the leader's.
type lease struct {
	leases   coordinationclient.LeaseInterface
	name     string
	identity string // empty without leader election
}

// confirm asks the API server whether this process still leads, since it may learn
// otherwise only seconds later. The context ends before anyone else can.
func (l lease) confirm(ctx context.Context) (context.Context, context.CancelFunc, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	if l.identity == "" {
		return ctx, cancel, nil
	}
	object, err := l.leases.Get(ctx, l.name, metav1.GetOptions{})
	if err == nil && (ptr.Deref(object.Spec.HolderIdentity, "") != l.identity || object.Spec.RenewTime == nil) {
		err = fmt.Errorf("it is held by %q", ptr.Deref(object.Spec.HolderIdentity, ""))
	}
	if err != nil {
		cancel()
		return nil, nil, fmt.Errorf("confirming the lease: %w", err)
	}
	ctx, expire := context.WithDeadline(ctx, object.Spec.RenewTime.Add(time.Duration(ptr.Deref(object.Spec.LeaseDurationSeconds, 0))*time.Second))
	return ctx, func() { expire(); cancel() }, nil
}
