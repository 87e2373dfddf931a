package balance

// candidate is a row with its cost, or with a lower bound of that until it is priced.
type candidate struct {
	cost      float64
	row, pods int32
	priced    bool
}

func (a *candidate) before(b *candidate) bool {
	if a.cost != b.cost {
		return a.cost < b.cost
	}
	if a.pods != b.pods {
		return a.pods < b.pods
	}
	return a.row < b.row
}

// queue is a binary heap with the cheapest candidate first. It is built anew for
// each pod, where container/heap's interface calls would cost more than the marginals.
type queue []candidate

func (q queue) init() {
	for i := len(q)/2 - 1; i >= 0; i-- {
		q.sink(i)
	}
}

func (q queue) replaceHead(c candidate) {
	q[0] = c
	q.sink(0)
}

func (q *queue) pop() {
	last := len(*q) - 1
	c := (*q)[last]
	if *q = (*q)[:last]; last > 0 {
		q.replaceHead(c)
	}
}

func (q queue) sink(i int) {
	c := q[i]
	for child := 2*i + 1; child < len(q); child = 2*i + 1 {
		if child+1 < len(q) && q[child+1].before(&q[child]) {
			child++
		}
		if !q[child].before(&c) {
			break
		}
		q[i], i = q[child], child
	}
	q[i] = c
}
