package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gradstable/gradstable/internal/whatif/note"
)

// columns is the width of a terminal. Only a longer word makes a longer line.
const columns = 120

// Lead is what every output starts with.
type Lead struct {
	Verdict string   `json:"verdict"`
	Next    string   `json:"next,omitempty"`
	Risks   []string `json:"risks,omitempty"`
}

func (l *Lead) risk(format string, args ...any) {
	l.Risks = append(l.Risks, fmt.Sprintf(format, args...))
}

// text lays out paragraphs and tables for a terminal.
type text struct {
	b strings.Builder
	// domain is the end of the nodes' names that tables leave out, and shortened says that one has.
	domain    string
	shortened bool
}

// newText starts the text of an output that names some nodes.
func newText(lead Lead, nodes ...string) *text {
	t := &text{domain: sharedDomain(nodes)}
	t.say("%s", lead.Verdict)
	if lead.Next != "" {
		t.hang("Next: ", lead.Next)
	}
	if len(lead.Risks) > 0 {
		t.heading("Risks:")
	}
	for _, risk := range lead.Risks {
		t.hang("  - ", risk)
	}
	t.gap()
	return t
}

// sharedDomain returns the domain that all names have, such as EKS's ".eu-west-1.compute.internal", or "".
func sharedDomain(names []string) (shared string) {
	for i, name := range names {
		_, domain, _ := strings.Cut(name, ".")
		if !strings.ContainsFunc(domain, unicode.IsLetter) || i > 0 && "."+domain != shared { // An address has no domain.
			return ""
		}
		shared = "." + domain
	}
	return shared
}

// node returns a node's name for a table.
func (t *text) node(name string) string {
	short := strings.TrimSuffix(name, t.domain)
	t.shortened = t.shortened || short != name
	return short
}

// gap ends a paragraph.
func (t *text) gap() {
	if !strings.HasSuffix(t.b.String(), "\n\n") {
		t.b.WriteByte('\n')
	}
}

func (t *text) heading(format string, args ...any) {
	t.gap()
	t.say(format, args...)
}

func (t *text) say(format string, args ...any) { t.hang("", fmt.Sprintf(format, args...)) }

// hang writes words after a prefix, and indents the lines that follow as far.
func (t *text) hang(prefix, words string) {
	room := columns - widthOf(prefix)
	for rest := []rune(printable(words)); len(rest) > 0; prefix = strings.Repeat(" ", widthOf(prefix)) {
		end := lineEnd(rest, room)
		t.b.WriteString(prefix + string(rest[:end]) + "\n")
		rest = rest[min(end+1, len(rest)):]
	}
}

// lineEnd returns where to break some words: after a sentence if one ends in the line's second half.
func lineEnd(words []rune, room int) (end int) {
	if len(words) <= room {
		return len(words)
	}
	sentence := 0
	for i := 1; i < len(words) && (i <= room || end == 0); i++ {
		if words[i] != ' ' || i+1 < len(words) && words[i+1] == '%' {
			continue
		}
		if end = i; words[i-1] == '.' {
			sentence = i
		}
	}
	switch {
	case sentence > room/2:
		return sentence
	case end == 0:
		return len(words)
	}
	return end
}

// printable keeps a name or an event from steering the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s)
}

func widthOf(s string) int { return utf8.RuneCountInString(s) }

// table aligns rows of the same length. Columns that do not fit go on a further line of each row.
func (t *text) table(rows [][]string) {
	const between, indent = 2, "      "
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], widthOf(cell))
		}
	}
	starts, used := []int{0}, 0
	for i, width := range widths {
		if used > 0 && used+width > columns {
			starts, used = append(starts, i), len(indent)
		}
		used += width + between
	}
	for r, row := range rows {
		line, prefix := "", ""
		for i, cell := range row {
			// Nothing is aligned after the last cell, so a short one need not go on the next line.
			fits := r > 0 && i == len(row)-1 && widthOf(prefix+line+cell) <= columns
			if i > 0 && slices.Contains(starts, i) && !fits {
				t.hang(prefix, strings.TrimRight(line, " "))
				line, prefix = "", indent
			}
			line += cell + strings.Repeat(" ", widths[i]-widthOf(cell)+between)
		}
		t.hang(prefix, strings.TrimRight(line, " "))
	}
}

// finish adds the notes, and writes all out.
func (t *text) finish(w io.Writer, notes note.List) error {
	t.gap()
	if t.shortened {
		t.hang("note: ", fmt.Sprintf("The names of nodes end in %s.", t.domain))
	}
	for _, n := range notes {
		t.hang("note: ", n.String())
	}
	_, err := fmt.Fprintln(w, strings.TrimRight(t.b.String(), "\n"))
	return err
}

// list joins some items as a sentence does.
func list(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}
