package rebalance

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	coordinationclient "k8s.io/client-go/kubernetes/typed/coordination/v1"
	"k8s.io/utils/ptr"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
)

// The record is an annotation of a Lease, which is named after the scheduler's own.
const (
	RecordSuffix     = "-moves"
	recordAnnotation = "gradstable.github.io/moves"
)

// storedBars is how many barred controllers a new leader hears of, the latest first. With
// an hour's moves and mostMoves in progress, the longest names then leave the record under
// the 256 KiB that annotations may have.
const (
	storedBars = 50
	mostMoves  = 40
)

// Record is what a leader must hand to the next. Later releases must read it.
type Record struct {
	Spent moves.Spent `json:"spent,omitempty"`
	Moves []Move      `json:"moves,omitempty"`
	Rooms []Room      `json:"rooms,omitempty"`
	// Barred controllers have no pod moved until their spec changes.
	Barred []Controller `json:"barred,omitempty"`
}

// ReadRecord returns the record in a Lease.
func ReadRecord(lease *coordinationv1.Lease) (Record, error) {
	var stored struct {
		Record
		// Flight is where a scheduler that makes one move at a time has written it.
		Flight *Move `json:"flight"`
	}
	if text, ok := lease.Annotations[recordAnnotation]; ok {
		if err := json.Unmarshal([]byte(text), &stored); err != nil {
			return Record{}, fmt.Errorf("the record of moves is damaged; delete Lease %s/%s to start a new one: %w", lease.Namespace, lease.Name, err)
		}
	}
	if stored.Flight != nil {
		stored.Flight.Chain = stored.Flight.UID
		stored.Moves = append(stored.Moves, *stored.Flight)
	}
	return stored.Record, nil
}

func (r *Record) clone() Record {
	return Record{slices.Clone(r.Spent), slices.Clone(r.Moves), slices.Clone(r.Rooms), slices.Clone(r.Barred)}
}

// move returns the move of some pod, or nil.
func (r *Record) move(pod types.UID) *Move {
	if i := slices.IndexFunc(r.Moves, func(m Move) bool { return m.UID == pod }); i >= 0 {
		return &r.Moves[i]
	}
	return nil
}

func (r Record) text() ([]byte, error) {
	r.Barred = r.Barred[max(len(r.Barred)-storedBars, 0):]
	return json.Marshal(r)
}

// store keeps the record in a Lease of its own, beside the leader's: a scheduler may
// create Leases already, and a write from a stale copy is refused.
type store struct {
	leases          coordinationclient.LeaseInterface
	namespace, name string
	object          *coordinationv1.Lease // as last read or written; nil if there is none
}

func (s *store) key() string { return s.namespace + "/" + s.name }

// load replaces a record, unless the Lease is as this store left it.
func (s *store) load(ctx context.Context, record *Record) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	object, err := s.leases.Get(ctx, s.name, metav1.GetOptions{})
	switch {
	case apierrors.IsNotFound(err):
		s.object, *record = nil, Record{}
		return nil
	case err != nil:
		return fmt.Errorf("reading the record of moves: %w", err)
	case s.object != nil && s.object.ResourceVersion == object.ResourceVersion:
		return nil
	}
	stored, err := ReadRecord(object)
	if err == nil {
		s.object, *record = object, stored
	}
	return err
}

func (s *store) save(ctx context.Context, record Record) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	text, err := record.text()
	if err != nil {
		return err
	}
	object := &coordinationv1.Lease{ObjectMeta: metav1.ObjectMeta{Name: s.name}}
	if s.object != nil {
		object = s.object.DeepCopy()
	}
	metav1.SetMetaDataAnnotation(&object.ObjectMeta, recordAnnotation, string(text))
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
