package scenario

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/gradstable/gradstable/internal/textfile"
)

// maxTableBytes allows MaxPods rows of over 200 characters in UTF-16.
const maxTableBytes = 128 << 20

// IsTable reports whether a file is named like one of a scenario's tables.
func IsTable(path string) bool {
	return slices.Contains([]string{"nodes.csv", "pods.csv", usageFile}, strings.TrimSuffix(strings.ToLower(filepath.Base(path)), ".gz"))
}

// Load reads the scenario in a folder that holds nodes.csv, pods.csv and perhaps
// usage.csv, each gzipped or not. Errors name the file and the line.
func Load(dir string) (*Scenario, error) {
	s := &Scenario{Name: dir}
	if abs, err := filepath.Abs(dir); err == nil {
		s.Name = filepath.Base(abs)
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("a scenario is a folder with nodes.csv and pods.csv: %w", err)
	}
	for _, part := range []struct {
		file string
		read func(file string, text []byte) error
	}{{"nodes.csv", s.readNodes}, {"pods.csv", s.readPods}, {usageFile, s.readUsage}} {
		// The last match wins: a plain file over a packed one, and as upper case
		// sorts first, the exact name over another spelling.
		path := filepath.Join(dir, part.file)
		for _, name := range []string{part.file + ".gz", part.file} {
			for _, e := range entries {
				if strings.EqualFold(e.Name(), name) {
					path = filepath.Join(dir, e.Name())
				}
			}
		}
		if _, err := os.Lstat(path); part.file == usageFile && err != nil {
			continue
		}
		text, err := textfile.Read(path, maxTableBytes)
		if err != nil {
			return nil, err
		}
		if err := part.read(path, text); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *Scenario) readNodes(file string, text []byte) error {
	return s.readRows(file, text, tableKind{"nodes", MaxNodes, []string{"pods"}}, func(r row) error {
		limit, ok := r.other["pods"]
		if !ok {
			limit = defaultPodLimit
		}
		var pods resource.Quantity
		if limit != "" {
			var err error
			if pods, err = parseQuantity(v1.ResourcePods, limit); err != nil {
				return err
			}
		}
		r.resources[v1.ResourcePods] = pods
		s.Nodes = append(s.Nodes, newNode(r.name, r.resources))
		return nil
	})
}

func (s *Scenario) readPods(file string, text []byte) error {
	var stays []stay
	err := s.readRows(file, text, tableKind{"pods", MaxPods, []string{"created", "deleted", "workload"}}, func(r row) (err error) {
		st := stay{pod: newPod(r.name, r.resources), deleted: never}
		if cell := r.other["workload"]; cell != "" {
			st.pod.OwnerReferences = ownedBy(strings.ToLower(cell))
		}
		if cell := r.other["created"]; cell != "" {
			if st.created, err = parseSeconds("created", cell); err != nil {
				return err
			}
		}
		if cell := r.other["deleted"]; cell != "" {
			if st.deleted, err = parseSeconds("deleted", cell); err != nil {
				return err
			}
		}
		if st.deleted < st.created {
			return fmt.Errorf("pod %q is deleted at %g, before it is created at %g", r.name, st.deleted, st.created)
		}
		stays = append(stays, st)
		return nil
	})
	if err != nil {
		return err
	}
	s.setStays(stays)
	return nil
}

// row is a node or a pod. Resources of zero are left out.
type row struct {
	name      string
	resources v1.ResourceList
	// other holds the cells that are neither, by column. It is reused.
	other map[string]string
}

// tableKind tells the two tables apart.
type tableKind struct {
	what  string
	limit int
	// other are its columns beside the name and resources.
	other []string
}

// readRows reads what both tables have in common: a unique name, the kind's
// other columns, and resources.
func (s *Scenario) readRows(file string, text []byte, kind tableKind, visit func(row) error) error {
	t, err := newTable(file, text, "name")
	if err != nil {
		return err
	}
	rows, remarks, err := s.checkColumns(t, kind)
	if err != nil {
		return err
	}
	if rows == 0 {
		return fmt.Errorf("%s: no %s below the header", file, kind.what)
	}
	lines := make(map[string]int, rows)
	r := row{other: map[string]string{}}
	return t.each(func(line int, cells []string) (err error) {
		s.doubt(t, line, cells)
		r.resources = v1.ResourceList{}
		for i, column := range t.columns {
			switch {
			case remarks[i]:
			case column == "name":
				r.name, err = parseName(cells[i])
			case slices.Contains(kind.other, column):
				r.other[column] = cells[i]
			case cells[i] != "":
				var q resource.Quantity
				if q, err = parseQuantity(v1.ResourceName(column), cells[i]); !q.IsZero() {
					r.resources[v1.ResourceName(column)] = q
				}
			}
			if err != nil {
				return err
			}
		}
		if first, ok := lines[r.name]; ok {
			return fmt.Errorf("duplicate name %q, first on line %d", r.name, first)
		}
		lines[r.name] = line
		return visit(r)
	})
}
