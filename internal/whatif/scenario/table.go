package scenario

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

const (
	// maxTitleLines is how far down the header is looked for.
	maxTitleLines = 20
	// maxColumns is far more resources than any node has.
	maxColumns = 256
)

// table reads a CSV file as a spreadsheet or a person writes it: with any of
// the usual separators, a title above the header, blank rows and stray spaces.
type table struct {
	header
	file    string
	columns []string
	// headerLine is the header's line number, counted from 1.
	headerLine int
	// body is the text below the header.
	body      []byte
	separator rune
	// doubted are the columns that have a note on their points.
	doubted []string
}

// header describes the header of one kind of table.
type header struct {
	// key is the column that names each row.
	key string
	// spell gives a cell its usual spelling, and known tells a column that is read.
	spell func(cell string) string
	known func(column string) bool
	// others describes the known columns, for an error.
	others string
}

// newTable reads a table of resources.
func newTable(file string, text []byte, key string) (*table, error) {
	return header{key, columnName, isKnownColumn, `resources such as "cpu"`}.find(file, text)
}

// find returns the table that starts at the header.
func (h header) find(file string, text []byte) (*table, error) {
	line := 0
	for raw := range bytes.Lines(text) {
		if line++; line > maxTitleLines {
			break
		}
		// A title may itself hold a separator or the key, so the header
		// is the first row with the key beside a column that is known.
		for _, separator := range ",;\t|" {
			cells, err := newCSVReader(raw, separator).Read()
			for i, cell := range cells {
				cells[i] = h.spell(cell)
			}
			if err == nil && slices.Contains(cells, h.key) && slices.ContainsFunc(cells, func(c string) bool { return c != h.key && h.known(c) }) {
				t := &table{header: h, file: file, columns: cells, headerLine: line, body: text[len(raw):], separator: separator}
				return t, t.checkHeader()
			}
		}
		text = text[len(raw):]
	}
	return nil, fmt.Errorf("%s: no header in the first %d lines: want a row with the column %q and %s, separated by commas, semicolons or tabs", file, maxTitleLines, h.key, h.others)
}

func newCSVReader(text []byte, separator rune) *csv.Reader {
	r := csv.NewReader(bytes.NewReader(text))
	r.Comma, r.Comment = separator, '#'
	r.FieldsPerRecord = -1
	r.TrimLeadingSpace = separator != '\t' // It would swallow empty cells.
	return r
}

func (t *table) checkHeader() error {
	if len(t.columns) > maxColumns {
		return t.errorf(t.headerLine, "%d columns, over the limit of %d", len(t.columns), maxColumns)
	}
	for i, name := range t.columns {
		if name != "" && slices.Contains(t.columns[:i], name) {
			return t.errorf(t.headerLine, "column %q appears twice", name)
		}
	}
	return nil
}

// each calls visit with the line number and cells of every row that is not
// blank. There is a cell for each column.
func (t *table) each(visit func(line int, cells []string) error) error {
	for reader := newCSVReader(t.body, t.separator); ; {
		cells, err := reader.Read()
		var parseErr *csv.ParseError
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.As(err, &parseErr):
			return t.errorf(t.headerLine+parseErr.StartLine, "%w", parseErr.Err)
		case err != nil:
			return fmt.Errorf("%s: %w", t.file, err)
		}
		line, _ := reader.FieldPos(0)
		line += t.headerLine
		blank := true
		for i := range cells {
			if cells[i] = trim(cells[i]); cells[i] == "" {
				continue
			}
			blank = false
			if i >= len(t.columns) || t.columns[i] == "" {
				return t.errorf(line, "cell %d, %.40q, is under no column of the header", i+1, cells[i])
			}
		}
		if blank {
			continue
		}
		// A short row is more likely cut off than meant as zeros. A remark may be left off.
		for _, missing := range t.columns[min(len(cells), len(t.columns)):] {
			if t.known(missing) || missing == "name" || missing == "time" && t.key == "workload" {
				return t.errorf(line, "the row ends before the column %q", missing)
			}
			cells = append(cells, "")
		}
		if err := visit(line, cells[:len(t.columns)]); err != nil {
			return t.errorf(line, "%w", err)
		}
	}
}

func (t *table) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", t.file, line, fmt.Errorf(format, args...))
}

// trim removes spaces and invisible characters from both ends.
func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

// columnName gives a header cell its usual spelling.
func columnName(cell string) string {
	name := strings.ToLower(trim(cell))
	if strings.NewReplacer(" ", "", "_", "", "-", "").Replace(name) == "ephemeralstorage" {
		return "ephemeral-storage"
	}
	if size, ok := strings.CutPrefix(name, "hugepages-"); ok {
		return "hugepages-" + fixBinarySuffix(size)
	}
	return name
}
