package rebalance

import (
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

// mostNewborn bounds a Move's Newborn.
const mostNewborn = 16

// Move is one that is in progress, as it is recorded. What has come of it is read from its pods.
type Move struct {
	Controller
	Workload workload.Key `json:"workload,omitzero"`
	Method   moves.Method `json:"method,omitempty"`
	Pod      string       `json:"pod"`
	UID      types.UID    `json:"uid"`
	From     string       `json:"from"`
	To       string       `json:"to"`
	// Note is the text of the event for its start, until it has started.
	Note string `json:"note,omitempty"`
	// Chain is the same for moves that are of use only together. A Queued one has its room
	// held, and starts when those before it have ended.
	Chain  types.UID `json:"chain,omitempty"`
	Queued bool      `json:"queued,omitempty"`

	Began    time.Time `json:"began,omitzero"`
	Deadline time.Time `json:"deadline"`
	// Newest is when the controller's last pod was made, by the API server's clock,
	// and Newborn are its pods of that second. Any pod since is a replacement.
	Newest  time.Time   `json:"newest"`
	Newborn []types.UID `json:"newborn"`
	// Surge is nil unless the replacement starts first.
	Surge *Surge `json:"surge,omitempty"`
}

// Controller is a pod's controller, at one generation of its spec.
type Controller struct {
	Namespace  string                `json:"namespace"`
	Owner      metav1.OwnerReference `json:"owner"`
	Generation int64                 `json:"generation"`
}

// Room is held on a node for a waiting pod, while moves make it.
type Room struct {
	Namespace string    `json:"namespace"`
	Pod       string    `json:"pod"`
	UID       types.UID `json:"uid"`
	Node      string    `json:"node"`
	Chain     types.UID `json:"chain"`
	// Deadline is set once the moves have ended.
	Deadline time.Time `json:"deadline,omitzero"`
}

func (m *Move) isReplacement(pod *v1.Pod) bool {
	owner, created := metav1.GetControllerOfNoCopy(pod), pod.CreationTimestamp.Time
	switch {
	case m.Queued || owner == nil || owner.UID != m.Owner.UID || pod.Namespace != m.Namespace || pod.UID == m.UID:
		return false
	case owner.Kind == pods.StatefulSet: // Any other name is that of a further replica.
		return pod.Name == m.Pod
	}
	return created.After(m.Newest) || created.Equal(m.Newest) && !slices.Contains(m.Newborn, pod.UID)
}

// noteSiblings records which of the controller's pods are no replacements.
func (m *Move) noteSiblings(siblings []*v1.Pod) {
	for _, sibling := range siblings {
		switch created := sibling.CreationTimestamp.Time; {
		case created.After(m.Newest):
			m.Newest, m.Newborn = created, []types.UID{sibling.UID}
		case created.Equal(m.Newest):
			m.Newborn = append(m.Newborn, sibling.UID)
		}
	}
	if len(m.Newborn) > mostNewborn { // So many do not become available within their first second.
		m.Newest, m.Newborn = m.Newest.Add(time.Second), nil
	}
}

// The pod informer's index, and one of its keys.
const (
	indexName = "gradstable.moves"
	surgedKey = "surged"
)

func indexKeys(object any) (keys []string, _ error) {
	pod, ok := object.(*v1.Pod)
	if !ok {
		return nil, nil
	}
	if owner := metav1.GetControllerOfNoCopy(pod); owner != nil {
		keys = append(keys, pod.Namespace+"/"+string(owner.UID), workload.Of(pod).String())
	}
	if pod.Labels[surgeHashLabel] != "" {
		keys = append(keys, surgedKey)
	}
	return keys, nil
}

func (r *Rebalancer) indexed(key string) (pods []*v1.Pod) {
	objects, _ := r.index.ByIndex(indexName, key) // It fails only if there is no such index.
	for _, object := range objects {
		pods = append(pods, object.(*v1.Pod))
	}
	return pods
}

func (r *Rebalancer) podsOf(c Controller) []*v1.Pod {
	return r.indexed(c.Namespace + "/" + string(c.Owner.UID))
}

// pod returns the pod of some name if it still has that UID, or else nil.
func (r *Rebalancer) pod(namespace, name string, uid types.UID) *v1.Pod {
	if pod, err := r.pods.Pods(namespace).Get(name); err == nil && pod.UID == uid {
		return pod
	}
	return nil
}

func (r *Rebalancer) oldPod(m *Move) *v1.Pod { return r.pod(m.Namespace, m.Pod, m.UID) }

// replacement returns a move's new pod, or nil. Of several, it prefers one on the target, and then one on a node.
func (r *Rebalancer) replacement(m *Move) (found *v1.Pod) {
	for _, pod := range r.podsOf(m.Controller) {
		if pod.DeletionTimestamp == nil && m.isReplacement(pod) && (found == nil || found.Spec.NodeName == "" || pod.Spec.NodeName == m.To) {
			found = pod
		}
	}
	return found
}
