package figures

import v1 "k8s.io/api/core/v1"

// Move records that a running pod went from one node to another, at some second of the scenario.
func (r *Recorder) Move(pod *v1.Pod, from, to string, time float64) {
	n, left := r.index[from]
	if left {
		for i, amount := range requestsOf(pod) {
			r.requested[n][i] -= amount
		}
		delete(r.running, keyOf(pod))
		r.moves++
	}
	if came := r.add(pod, to); came || left {
		r.log = append(r.log, entry{pod: pod, node: to, from: from, time: time})
	}
}
