package plugin

import (
	"fmt"
	"sync"

	v1 "k8s.io/api/core/v1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
)

// ceilingLimit is the ceiling's name in the arguments.
const ceilingLimit = "usage.maxUtilization"

// ceiling remembers the pods that the limit on expected use has kept off a node.
type ceiling struct {
	mu       sync.Mutex
	rejected map[string]*v1.Pod // by UID, since the last estimates
}

func (pl *Plugin) checkCeiling(s *state, pod *v1.Pod, node int, info fwk.NodeInfo) *fwk.Status {
	excess := pl.model.ExceedsUse(node, info, pod, s.pod.Usage)
	if excess == nil {
		return nil
	}
	pl.ceiling.note(pod)
	filterRejections.WithLabelValues(pl.Profile.Name, string(excess.Resource), ceilingLimit).Inc()
	code := fwk.Unschedulable
	if excess.Hopeless {
		code = fwk.UnschedulableAndUnresolvable
	}
	return fwk.NewStatus(code, fmt.Sprintf("node(s) would exceed %s %.6g%% of %s in expected use", ceilingLimit, 100*excess.Limit, excess.Resource))
}

func (c *ceiling) note(pod *v1.Pod) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.rejected == nil {
		c.rejected = map[string]*v1.Pod{}
	}
	c.rejected[string(pod.UID)] = pod
}

// retryRejected gives the pods that met the ceiling another try. No event of the
// cluster says that use has fallen, or that the source has gone.
func (pl *Plugin) retryRejected(logger klog.Logger) {
	pl.ceiling.mu.Lock()
	rejected := pl.ceiling.rejected
	pl.ceiling.rejected = nil
	pl.ceiling.mu.Unlock()
	pods := pl.handle.SharedInformerFactory().Core().V1().Pods().Lister()
	for uid, pod := range rejected {
		// Most have found another node, and the queue would log each of those as an error.
		if now, err := pods.Pods(pod.Namespace).Get(pod.Name); err != nil || now.Spec.NodeName != "" {
			delete(rejected, uid)
		}
	}
	if len(rejected) > 0 {
		pl.handle.Activate(logger, rejected)
	}
}
