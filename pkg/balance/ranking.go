package balance

import "math"

// Ranking prices the nodes for one pod. It is not safe for concurrent use.
type Ranking struct {
	fleet     *fleet
	potential *potential
	headroom  *headroom
	demands   []demand
	pushes    []push
	queue     queue
	// exchange turns headroom's prices into the unit of rise.
	exchange float64
}

// push is the load that the pod adds to one term.
type push struct {
	*term
	amount float64
}

func (r *Ranking) start(b *Balancer, pod Pod) {
	r.fleet, r.potential, r.headroom = b.fleet, b.potential, &b.headroom
	r.demands, _ = b.fleet.demands(r.demands[:0], pod.Requests)
	r.pushes = r.pushes[:0]
	for i := range b.potential.terms {
		t := &b.potential.terms[i]
		if amount := pod.load(t.name); amount > 0 {
			r.pushes = append(r.pushes, push{t, float64(amount)})
		}
	}
	b.headroom.refresh()
	r.exchange = b.potential.outer / float64(max(len(b.fleet.nodes), 1))
}

// rise returns exp(outer·ΔΨ) − 1 for a row, which orders rows as ΔΨ does.
func (r *Ranking) rise(row int) float64 {
	rise := 0.0
	for _, p := range r.pushes {
		rise += r.potential.rise(p.term, row, p.amount)
	}
	return rise
}

// priced returns a row with its whole cost, given its rise.
func (r *Ranking) priced(row int, rise float64) candidate {
	return candidate{cost: rise + r.exchange*r.headroom.cost(row, r.demands), row: int32(row), pods: r.fleet.nodes[row].pods, priced: true}
}

// Shortlist returns about size of the cheapest nodes that have room for the pod
// and that accept takes: an equal number from each group, and at least two. It
// asks accept about no more nodes than it must.
func (r *Ranking) Shortlist(size int, accept func(node int) bool) []int {
	groups := r.fleet.groups
	if len(groups) < 2 {
		return nil
	}
	quota := max(int(math.Ceil(float64(size)/float64(len(groups)-1))), min(size, 2))
	list := make([]int, 0, size+quota)
	for g := range groups[1:] {
		// A row's rise is a lower bound of its cost, so headroom is priced only
		// for the rows that reach the head of the queue.
		r.queue = r.queue[:0]
		for row := groups[g]; row < groups[g+1]; row++ {
			if fits(r.demands, row) {
				r.queue = append(r.queue, candidate{cost: r.rise(row), row: int32(row), pods: r.fleet.nodes[row].pods})
			}
		}
		r.queue.init()
		for full := len(list) + quota; len(list) < full && len(r.queue) > 0; {
			head := r.queue[0]
			if !head.priced {
				r.queue.replaceHead(r.priced(int(head.row), head.cost))
				continue
			}
			r.queue.pop()
			if node := int(r.fleet.nodes[head.row].index); accept(node) {
				list = append(list, node)
			}
		}
	}
	return list
}
