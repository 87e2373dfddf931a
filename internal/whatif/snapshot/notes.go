package snapshot

import (
	"fmt"
	"slices"
	"strings"
)

// Finished is the What of the Note on pods that have succeeded or failed.
const Finished = "finished pods, ignored"

// Note counts and names the things that were treated in one special way.
type Note struct {
	What  string   `json:"what"`
	Count int      `json:"count"`
	Names []string `json:"names"`
}

// String names the first few.
func (n Note) String() string {
	const shown = 3 // More would not fit a line or two.
	names := strings.Join(n.Names[:min(shown, len(n.Names))], ", ")
	if n.Count > shown {
		names += fmt.Sprintf(" and %d more", n.Count-shown)
	}
	return fmt.Sprintf("%s (%d): %s", n.What, n.Count, names)
}

// Notes has a Note for each way, in order of first use.
type Notes []Note

// Add counts name under what.
func (notes *Notes) Add(what, name string) {
	i := slices.IndexFunc(*notes, func(n Note) bool { return n.What == what })
	if i < 0 {
		i, *notes = len(*notes), append(*notes, Note{What: what})
	}
	n := &(*notes)[i]
	n.Count++
	n.Names = append(n.Names, name)
}
