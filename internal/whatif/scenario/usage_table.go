package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

const (
	usageFile = "usage.csv"
	// maxUsageRows is a week of samples for 2,500 workloads.
	maxUsageRows = 5_000_000
	// maxUsageDays bounds the samples, each of which is a pass over the running pods.
	maxUsageDays = 100
	// maxTime keeps a time exact to the millisecond. It is the year 5000 in seconds since 1970.
	maxTime = 1e11
)

// readUsage reads the usage table, after the pods.
func (s *Scenario) readUsage(file string, text []byte) error {
	t, err := newTable(file, text, "workload")
	if err != nil {
		return err
	}
	workload, time := slices.Index(t.columns, "workload"), slices.Index(t.columns, "time")
	columns := [...]int{slices.Index(t.columns, string(usage.Resources[0])), slices.Index(t.columns, string(usage.Resources[1]))}
	if time < 0 || max(columns[0], columns[1]) < 0 {
		return t.errorf(t.headerLine, "want the columns workload, time, and cpu or memory or both")
	}
	for i, column := range t.columns {
		if column != "" && i != workload && i != time && !slices.Contains(columns[:], i) {
			s.Notes.Add("Columns of the usage table other than workload, time, cpu and memory are ignored", fmt.Sprintf("%.80q", column))
		}
	}

	u, count := &Usage{rows: map[string][]usageRow{}}, 0
	// Most cells have been met before, and parsing takes far longer than looking up.
	times, amounts := map[string]float64{}, [...]map[string]float64{{}, {}}
	err = t.each(func(line int, cells []string) (err error) {
		s.doubt(t, line, cells)
		if count++; count > maxUsageRows {
			return fmt.Errorf("more than the limit of %d rows", maxUsageRows)
		}
		if cells[workload] == "" {
			return errors.New("the workload is empty")
		}
		var row usageRow
		row.time, err = cached(times, cells[time], func(cell string) (float64, error) { return parseSeconds("time", cell) })
		for i, column := range columns {
			if column >= 0 && err == nil {
				row.use[i], err = cached(amounts[i], cells[column], func(cell string) (float64, error) { return parseUse(i, cell) })
			}
		}
		name := strings.ToLower(cells[workload])
		u.rows[name] = append(u.rows[name], row)
		return err
	})
	if err != nil {
		return err
	}
	if count == 0 {
		return fmt.Errorf("%s: no rows below the header", file)
	}
	s.Usage = u
	if err := cmp.Or(u.index(), s.checkUsage()); err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	return nil
}

func cached(known map[string]float64, cell string, parse func(string) (float64, error)) (value float64, err error) {
	const most = 1 << 16
	value, ok := known[cell]
	if !ok {
		if value, err = parse(cell); len(known) < most {
			known[cell] = value
		}
	}
	return value, err
}

func parseUse(resource int, cell string) (float64, error) {
	if cell == "" {
		return 0, nil
	}
	name := usage.Resources[resource]
	q, err := parseQuantity(name, cell)
	return usage.AmountOf(v1.ResourceList{name: q})[resource], err
}

// index puts the rows in order, and collects their times.
func (u *Usage) index() (err error) {
	times := map[float64]bool{}
	for _, name := range slices.Sorted(maps.Keys(u.rows)) {
		rows := u.rows[name]
		slices.SortFunc(rows, func(a, b usageRow) int { return cmp.Compare(a.time, b.time) })
		for i, row := range rows {
			if times[row.time] = true; i > 0 && row.time == rows[i-1].time && err == nil {
				err = fmt.Errorf("workload %.80q has two rows for the time %g", name, row.time)
			}
		}
	}
	u.times = slices.Sorted(maps.Keys(times))
	return err
}

// checkUsage holds the table against the pods.
func (s *Scenario) checkUsage() error {
	if start, end := s.span(); end-start > maxUsageDays*Day || max(-start, end) > maxTime {
		return fmt.Errorf("the pods and their use run from %g to %g, over the limit of %d days; times are seconds, from the same start in both tables", start, end, maxUsageDays)
	}
	met, matched := map[string]bool{}, false
	for _, pod := range s.Pods {
		name := tableName(pod)
		if s.Usage.rows[name] != nil {
			matched = true
		} else if !met[name] {
			s.Notes.Add("Workloads that the usage table lacks are taken to use what they request", name)
		}
		met[name] = true
	}
	if !matched {
		return errors.New("no row names a workload of pods.csv, nor a pod that has none")
	}
	for _, name := range slices.Sorted(maps.Keys(s.Usage.rows)) {
		if !met[name] {
			s.Notes.Add("Some workloads of the usage table have no pods", name)
		}
	}
	return nil
}
