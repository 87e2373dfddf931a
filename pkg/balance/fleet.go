package balance

import (
	"cmp"
	"hash/maphash"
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
	rows    []int32 // by the caller's index; -1 for a node that is left out
	nodes   []row
	columns []column // the policy's resources first
	byName  map[string]int
	// fingerprints has a hash of each row's amounts. Only a subset keeps them.
	fingerprints []uint64
	groups       []int // the first row of each group, and then the number of rows
	priced       int   // how many columns are the policy's
}

type row struct {
	name, group string
	index, pods int32
	advertised  int32 // how many resources the node has
}

// column is one resource, by row.
type column struct {
	name                   string
	allocatable, requested []int64
	booked                 []int64 // for pods that are sure to come
	loaded                 []int64 // requested and booked, with stand-ins; only for the policy's resources
	total, taken           float64 // the sums of allocatable and, in the whole fleet, of requested
	holders                int     // nodes that have the resource
}

func (c *column) free(row int) int64 { return c.allocatable[row] - c.requested[row] }

func (c *column) unbooked(row int) int64 { return c.free(row) - c.booked[row] }

func newFleet(resources []Resource, nodes []Node) *fleet {
	f := &fleet{rows: make([]int32, len(nodes)), nodes: make([]row, len(nodes)), byName: map[string]int{}, priced: len(resources)}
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
		f.byName[name] = c
		f.addColumn(name, func(r int) int64 { return nodes[f.nodes[r].index].Allocatable.Of(name) })
	}
	for r := range f.nodes {
		f.store(r, nodes[f.nodes[r].index])
	}
	f.number()
	return f
}

// subset returns a copy that has only some of the nodes.
func (f *fleet) subset(members nodeSet) *fleet {
	sub := &fleet{rows: slices.Repeat([]int32{-1}, len(f.rows)), byName: f.byName, priced: f.priced}
	for _, node := range f.nodes {
		if members.has(node.index) {
			sub.nodes = append(sub.nodes, node)
		}
	}
	for _, col := range f.columns {
		sub.addColumn(col.name, func(r int) int64 { return col.allocatable[f.rows[sub.nodes[r].index]] })
	}
	sub.fingerprints = make([]uint64, len(sub.nodes))
	for r := range sub.nodes {
		sub.copyRow(r, f)
	}
	sub.number()
	return sub
}

func (f *fleet) addColumn(name string, allocatable func(row int) int64) {
	col := column{name: name, allocatable: make([]int64, len(f.nodes)), requested: make([]int64, len(f.nodes)), booked: make([]int64, len(f.nodes))}
	if len(f.columns) < f.priced {
		col.loaded = make([]int64, len(f.nodes))
	}
	for r := range f.nodes {
		if has := allocatable(r); has > 0 {
			col.allocatable[r] = has
			col.total += float64(has)
			col.holders++
		}
	}
	f.columns = append(f.columns, col)
}

// number notes each node's row, and where the groups start.
func (f *fleet) number() {
	for r, node := range f.nodes {
		f.rows[node.index] = int32(r)
		if r == 0 || node.group != f.nodes[r-1].group {
			f.groups = append(f.groups, r)
		}
	}
	f.groups = append(f.groups, len(f.nodes))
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
	f.nodes[r].pods = int32(node.Pods)
	for c := range f.columns {
		col := &f.columns[c]
		requested := node.Requests.Of(col.name)
		col.taken += float64(min(requested, col.allocatable[r]) - min(col.requested[r], col.allocatable[r]))
		col.requested[r] = requested
		if c < f.priced {
			col.loaded[r] = min(node.load(col.name), math.MaxInt64-col.booked[r]) + col.booked[r]
		}
	}
}

var fingerprintSeed = maphash.MakeSeed()

// copyRow reads a row again from the fleet of which f is a subset.
func (f *fleet) copyRow(r int, whole *fleet) {
	from := whole.rows[f.nodes[r].index]
	f.nodes[r].pods = whole.nodes[from].pods
	hash := uint64(f.nodes[r].pods)
	for c := range f.columns {
		col := &f.columns[c]
		col.requested[r], col.booked[r] = whole.columns[c].requested[from], whole.columns[c].booked[from]
		var loaded int64
		if c < f.priced {
			loaded = whole.columns[c].loaded[from]
			col.loaded[r] = loaded
		}
		hash = maphash.Comparable(fingerprintSeed, [...]int64{int64(hash), col.allocatable[r], col.requested[r], col.booked[r], loaded})
	}
	f.fingerprints[r] = hash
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

// couldHold reports whether one of some nodes would take the demands if it were empty.
func (f *fleet) couldHold(demands []demand, among nodeSet) bool {
	for row := range f.nodes {
		if among.has(f.nodes[row].index) && !slices.ContainsFunc(demands, func(d demand) bool { return d.allocatable[row] < d.amount }) {
			return len(demands) > 0
		}
	}
	return false
}

// left returns what a row has of a demand's resource, beside its bookings and taken.
func (d demand) left(row int, taken []demand) int64 {
	left := d.unbooked(row)
	for _, t := range taken {
		if t.column == d.column && left > 0 {
			left -= t.amount
		}
	}
	return left
}

// fitsBeside is fits, beside a row's bookings and taken.
func fitsBeside(demands []demand, row int, taken []demand) bool {
	for _, d := range demands {
		if d.left(row, taken) < d.amount {
			return false
		}
	}
	return true
}

// slots returns how many pods with some demands fit on a row, beside its bookings and taken.
func slots(demands []demand, row int, taken []demand) int64 {
	slots := int64(math.MaxInt32)
	for _, d := range demands {
		left := d.left(row, taken)
		if left < d.amount {
			return 0
		}
		slots = min(slots, left/d.amount)
	}
	return slots
}
