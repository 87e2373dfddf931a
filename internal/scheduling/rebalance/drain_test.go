package rebalance

import (
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
)

func TestScaleInGetsItsTurnBeforeANodeIsEmptied(t *testing.T) {
	// The cold node is spare, with three only replicas.
	start := func(steer string) (w *world, onSpare []string) {
		w = newWorld(t, "interval: 10s, moveOnlyReplicas: true")
		w.args += "\nconsolidate: {target: 80%, steerScaleIn: " + steer + "}"
		w.failOver()
		w.deploy("ballast", 1, "4")
		for _, name := range []string{"a", "b", "c"} {
			set := w.deploy(name, 0, "1")
			*set.Spec.Replicas = 1
			onSpare = append(onSpare, w.run(set, "cold", true))
		}
		return w, onSpare
	}
	w, _ := start("false")
	w.pass(2 * time.Second)
	w.want(1, 1, 1)

	w, onSpare := start("true")
	const patience = drainIntervals * 10 * time.Second
	w.pass(patience / 2)
	w.delete(onSpare[0])
	w.pass(patience/2 - 20*time.Second)
	w.want(0, 0, 0)
	w.pass(40 * time.Second)
	w.want(1, 1, 1)

	// The next move does not wait again.
	evicted := w.record.Moves[0].Workload.Name
	for _, object := range w.informers.Apps().V1().ReplicaSets().Informer().GetStore().List() {
		if set := object.(*appsv1.ReplicaSet); set.Name == evicted+"-abc" {
			w.run(set, "hot", true)
		}
	}
	w.pass(20 * time.Second)
	w.want(2, 1, 1)
}
