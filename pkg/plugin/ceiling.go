package plugin

import (
	"fmt"
	"sync"

	v1 "k8s.io/api/core/v1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// ceilingLimit is the ceiling's name in the arguments.
const ceilingLimit = "usage.maxUtilization"

// ceiling is the limit on expected use.
type ceiling struct {
	limit usage.Amount // as fractions; 0 is none

	mu       sync.Mutex
	rejected map[string]*v1.Pod // by UID, since the last estimates
}

// capped reports whether the ceiling is in force in this cycle.
func (pl *gradStable) capped() bool {
	return pl.ceiling.limit != usage.Amount{} && pl.mirror.Use() != nil
}

// checkCeiling rejects a node whose expected use the pod would take beyond the
// ceiling. It passes every node that is not measured: a broken source must not leave pods pending.
func (pl *gradStable) checkCeiling(s *state, pod *v1.Pod, node int, info fwk.NodeInfo) *fwk.Status {
	if !pl.capped() || !pl.mirror.Use().Measured(info.Node().Name) {
		return nil
	}
	has := usage.Amount{float64(info.GetAllocatable().GetMilliCPU()), float64(info.GetAllocatable().GetMemory())}
	before, own := pl.mirror.UseOf(node, info).Expected, pl.mirror.Use().OfPod(pod, s.pod.Usage).Expected
	for i, limit := range pl.ceiling.limit {
		// A node may end exactly at the limit, whatever the rounding.
		allowed := limit * has[i] * (1 + 1e-9)
		if allowed == 0 || own[i] == 0 || before[i]+own[i] <= allowed {
			continue
		}
		pl.ceiling.note(pod)
		filterRejections.WithLabelValues(pl.profile, string(usage.Resources[i]), ceilingLimit).Inc()
		code := fwk.Unschedulable
		if own[i] > allowed {
			code = fwk.UnschedulableAndUnresolvable
		}
		return fwk.NewStatus(code, fmt.Sprintf("node(s) would exceed %s %.6g%% of %s in expected use", ceilingLimit, 100*limit, usage.Resources[i]))
	}
	return nil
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
func (pl *gradStable) retryRejected(logger klog.Logger) {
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
