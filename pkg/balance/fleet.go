package balance

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

// maxColumns bounds the resources that are followed beyond those of the policy,
// so that a node which advertises thousands cannot multiply the memory in use.
const maxColumns = 32

// fleet holds the nodes in flat arrays. It orders them by group, then from the
// largest down, then by name: groups are ranges, a search meets cheap nodes early,
// equal nodes share arithmetic, and ties break the same way whatever order the
// caller's list has. A node's place in that order is its row.
type fleet struct {
	rows    []int32 // by the caller's index
	nodes   []row
	columns []column // the policy's resources first
	byName  map[string]int
	groups  []int // the first row of each group, and then the number of rows
}

type row struct {
	name, group       string
	index, pods       int32
	cordoned, tainted bool
	advertised        int32 // how many resources the node has
}

// column is one resource, by row.
type column struct {
	name                   string
	allocatable, requested []int64
	total                  float64 // of allocatable
	holders                int     // nodes that have the resource
}

func (c *column) free(row int) int64 { return c.allocatable[row] - c.requested[row] }

func newFleet(resources []Resource, nodes []Node) *fleet {
	f := &fleet{rows: make([]int32, len(nodes)), nodes: make([]row, len(nodes)), byName: map[string]int{}}
	names := columnNames(resources, nodes)
	for i, node := range nodes {
		f.nodes[i] = row{name: node.Name, group: node.Group, index: int32(i), advertised: advertised(node)}
	}
	slices.SortFunc(f.nodes, func(a, b row) int {
		order := cmp.Compare(a.group, b.group)
		for i := 0; order == 0 && i < len(resources); i++ {
			order = cmp.Compare(nodes[b.index].Allocatable.Of(names[i]), nodes[a.index].Allocatable.Of(names[i]))
		}
		return cmp.Or(order, cmp.Compare(a.name, b.name), cmp.Compare(a.index, b.index))
	})
	for c, name := range names {
		col := column{name: name, allocatable: make([]int64, len(nodes)), requested: make([]int64, len(nodes))}
		for r := range f.nodes {
			if has := nodes[f.nodes[r].index].Allocatable.Of(name); has > 0 {
				col.allocatable[r] = has
				col.total += float64(has)
				col.holders++
			}
		}
		f.columns, f.byName[name] = append(f.columns, col), c
	}
	for r := range f.nodes {
		f.rows[f.nodes[r].index] = int32(r)
		f.store(r, nodes[f.nodes[r].index])
		if r == 0 || f.nodes[r].group != f.nodes[r-1].group {
			f.groups = append(f.groups, r)
		}
	}
	f.groups = append(f.groups, len(nodes))
	return f
}

// columnNames returns the policy's resources, then those that most nodes have.
func columnNames(resources []Resource, nodes []Node) []string {
	holders := map[string]int{}
	for _, node := range nodes {
		for _, a := range node.Allocatable {
			if a.Value > 0 {
				holders[a.Resource]++
			}
		}
	}
	var names []string
	for _, r := range resources {
		names = append(names, r.Name)
		delete(holders, r.Name)
	}
	others := slices.SortedFunc(maps.Keys(holders), func(a, b string) int {
		return cmp.Or(cmp.Compare(holders[b], holders[a]), cmp.Compare(a, b))
	})
	return append(names, others[:min(len(others), maxColumns)]...)
}

func advertised(node Node) int32 {
	var n int32
	for _, a := range node.Allocatable {
		if a.Value > 0 {
			n++
		}
	}
	return n
}

// holds reports whether node still belongs in a row.
func (f *fleet) holds(r int, node Node) bool {
	if held := &f.nodes[r]; held.name != node.Name || held.group != node.Group || held.advertised != advertised(node) {
		return false
	}
	for c := range f.columns {
		if col := &f.columns[c]; col.allocatable[r] != node.Allocatable.Of(col.name) {
			return false
		}
	}
	return true
}

func (f *fleet) store(r int, node Node) {
	held := &f.nodes[r]
	held.pods, held.cordoned, held.tainted = int32(node.Pods), node.Cordoned, node.Tainted
	for c := range f.columns {
		col := &f.columns[c]
		col.requested[r] = node.Requests.Of(col.name)
	}
}

// demand is a pod's request for the resource of one column.
type demand struct {
	*column
	amount int64
}

// demands appends to dst the requests that have a column, and reports whether
// all do.
func (f *fleet) demands(dst []demand, requests Amounts) (_ []demand, complete bool) {
	complete = true
	for _, a := range requests {
		if a.Value <= 0 {
			continue
		}
		if c, ok := f.byName[a.Resource]; ok {
			dst = append(dst, demand{&f.columns[c], a.Value})
		} else {
			complete = false
		}
	}
	return dst, complete
}

func fits(demands []demand, row int) bool {
	for _, d := range demands {
		if d.free(row) < d.amount {
			return false
		}
	}
	return true
}

// open reports whether the row's room is of use to a pod.
func (r *row) open(tolerant bool) bool { return !r.cordoned && (tolerant || !r.tainted) }

// couldHold reports whether some node would take the demands if it were empty.
func (f *fleet) couldHold(demands []demand, tolerant bool) bool {
	for row := range f.nodes {
		if (tolerant || !f.nodes[row].tainted) && !slices.ContainsFunc(demands, func(d demand) bool { return d.allocatable[row] < d.amount }) {
			return len(demands) > 0
		}
	}
	return false
}

// slots returns how many pods of a shape a row has room for, after taking taken.
func (f *fleet) slots(s *shape, row int, taken []demand) float64 {
	if s.demands == nil || !f.nodes[row].open(s.tolerant) {
		return 0
	}
	slots := int64(math.MaxInt32)
	for _, d := range s.demands {
		free := d.free(row)
		for _, t := range taken {
			if t.column == d.column && free > 0 {
				free -= t.amount
			}
		}
		if free < d.amount {
			return 0
		}
		slots = min(slots, free/d.amount)
	}
	return float64(slots)
}
