// Package note records what was left out of an input or changed in it, so that a
// result never hides what it rests on.
package note

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Note counts and names the things that were treated in one special way.
type Note struct {
	// What is a sentence without its full stop, as the names follow it.
	What  string   `json:"what"`
	Count int      `json:"count"`
	Names []string `json:"names"`
}

// String names the first few.
func (n Note) String() string {
	const shown = 3 // More would not fit a line or two.
	names := strings.Join(n.Names[:min(shown, len(n.Names))], ", ")
	// A name may be a file's, from an archive, and must not steer a terminal.
	if strings.ContainsFunc(names, unicode.IsControl) {
		names = strconv.Quote(names)
	}
	if n.Count > shown {
		names += fmt.Sprintf(" and %d more", n.Count-shown)
	}
	return fmt.Sprintf("%s: %s.", n.What, strings.TrimSuffix(names, "."))
}

// List has a Note for each way, in order of first use.
type List []Note

// Add counts name under what.
func (notes *List) Add(what, name string) {
	i := slices.IndexFunc(*notes, func(n Note) bool { return n.What == what })
	if i < 0 {
		i, *notes = len(*notes), append(*notes, Note{What: what})
	}
	n := &(*notes)[i]
	n.Count++
	n.Names = append(n.Names, name)
}
