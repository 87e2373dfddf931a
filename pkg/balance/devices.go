package balance

import (
	"slices"
	"strings"
)

// isDevice reports whether a resource sets some nodes apart, as GPUs do. As in
// Kubernetes, the name of such a resource has a domain before it.
func (f *fleet) isDevice(c *column) bool {
	return c.holders > 0 && c.holders < len(f.nodes) && strings.Contains(c.name, "/")
}

// refreshDevices works out what the pods seen request for each device that they
// take, on average. The device itself comes first.
func (h *headroom) refreshDevices() {
	h.devices = h.devices[:0]
	for c := range h.fleet.columns {
		device := &h.fleet.columns[c]
		if !h.fleet.isDevice(device) {
			continue
		}
		totals := make([]float64, len(h.fleet.columns))
		for _, r := range h.rooms {
			if asksFor(r.demands, device) {
				for _, d := range r.demands {
					totals[h.fleet.byName[d.name]] += r.seen * float64(d.amount)
				}
			}
		}
		if totals[c] == 0 {
			continue
		}
		each := []demand{{device, 1}}
		for other, total := range totals {
			if col := &h.fleet.columns[other]; total >= totals[c] && !h.fleet.isDevice(col) {
				each = append(each, demand{col, int64(min(total/totals[c], 1<<62))})
			}
		}
		h.devices = append(h.devices, each)
	}
}

func asksFor(demands []demand, c *column) bool {
	return slices.ContainsFunc(demands, func(d demand) bool { return d.column == c })
}

// idlesDevice reports whether the pod would take, on a row, what a free device needs
// that the pod itself has no use for.
func (r *Ranking) idlesDevice(row int) bool {
	for _, each := range r.headroom.devices {
		device := each[0]
		if device.unbooked(row) <= 0 || asksFor(r.demands, device.column) {
			continue
		}
		// A node may advertise a thousand of something that it shares out. If it
		// could not feed even half of them, they are not what runs out.
		plentiful := slices.ContainsFunc(each, func(d demand) bool { return d.allocatable[row]/d.amount < device.allocatable[row]/2 })
		if !plentiful && slots(each, row, r.demands) < slots(each, row, nil) {
			return true
		}
	}
	return false
}

// Strands reports whether the pod would, on a node, leave a free device without the CPU
// or memory that it needs, or a booked pod without room. Such a node ranks last, whatever its cost.
func (r *Ranking) Strands(node int) bool {
	r = r.covering(node)
	row := int(r.fleet.rows[node])
	return r.idlesDevice(row) || r.strandsBooking(row)
}
