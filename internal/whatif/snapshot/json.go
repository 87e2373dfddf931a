package snapshot

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
)

// splitJSON visits each top-level object, or each item of an array or a list.
func splitJSON(r io.Reader, visit func(object) error) error {
	text := &lineCounter{r: r}
	p := jsonSplitter{decoder: json.NewDecoder(text), text: text, visit: visit}
	for {
		token, err := p.decoder.Token()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case token == json.Delim('['):
			err = p.items("")
		case token == json.Delim('{'):
			err = p.objectOrList()
		case err == nil:
			return lineError{p.line(), fmt.Errorf("not valid JSON: %v outside any object", token)}
		}
		var syntaxErr *json.SyntaxError
		switch {
		case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
			return lineError{text.lineAt(text.end()), errors.New("the JSON ends early; is the file cut off?")}
		case errors.As(err, &syntaxErr):
			return lineError{p.faultLine(), fmt.Errorf("not valid JSON: %w", err)}
		case err != nil:
			return err
		}
	}
}

type jsonSplitter struct {
	decoder *json.Decoder
	text    *lineCounter
	visit   func(object) error
}

// line returns the line that the decoder has reached.
func (p *jsonSplitter) line() int { return p.text.lineAt(p.decoder.InputOffset()) }

// faultLine finds a syntax error within the value that the decoder gave up on,
// whose own offset is not the file's.
func (p *jsonSplitter) faultLine() int {
	line := p.line()
	rest := bytes.TrimLeft(p.text.ahead, ",: \t\n")
	var syntaxErr *json.SyntaxError
	if errors.As(json.NewDecoder(bytes.NewReader(rest)).Decode(new(json.RawMessage)), &syntaxErr) {
		rest = rest[max(syntaxErr.Offset-1, 0):]
	}
	return line + bytes.Count(p.text.ahead[:len(p.text.ahead)-len(rest)], newline)
}

// items visits the elements of an array whose "[" has been read.
func (p *jsonSplitter) items(listKind string) error {
	for p.decoder.More() {
		var raw json.RawMessage
		if err := p.decoder.Decode(&raw); err != nil {
			return err
		}
		if err := p.visit(object{json: raw, line: p.line() - bytes.Count(raw, newline), inList: true, listKind: listKind}); err != nil {
			return err
		}
	}
	_, err := p.decoder.Token()
	return err
}

// objectOrList visits an object whose "{" has been read, or else its items.
func (p *jsonSplitter) objectOrList() error {
	line, start := p.line(), p.decoder.InputOffset()
	var kind string
	isList := false
	for p.decoder.More() {
		key, err := p.decoder.Token()
		if err != nil {
			return err
		}
		switch key {
		case "items":
			isList = true
			var open json.Token
			if open, err = p.decoder.Token(); open == json.Delim('[') {
				err = p.items(kind)
			} else if open != nil {
				err = lineError{p.line(), errors.New("items is not an array")}
			}
		case "kind":
			var value any
			err = p.decoder.Decode(&value)
			kind, _ = value.(string)
		default:
			err = p.decoder.Decode(new(json.RawMessage))
		}
		if err != nil {
			return err
		}
	}
	if _, err := p.decoder.Token(); err != nil || isList {
		return err
	}
	return p.visit(object{json: slices.Concat([]byte("{"), p.text.ahead[:p.decoder.InputOffset()-start]), line: line})
}

var newline = []byte("\n")

// lineCounter turns rising offsets in a stream into line numbers.
type lineCounter struct {
	r io.Reader
	// ahead is what has been read beyond offset, which follows lines newlines.
	ahead  []byte
	offset int64
	lines  int
}

func (c *lineCounter) Read(p []byte) (int, error) {
	if len(c.ahead) > maxObjectBytes {
		return 0, lineError{c.lines + 1, errObjectTooLarge}
	}
	n, err := c.r.Read(p)
	c.ahead = append(c.ahead, p[:n]...)
	return n, err
}

func (c *lineCounter) end() int64 { return c.offset + int64(len(c.ahead)) }

func (c *lineCounter) lineAt(offset int64) int {
	c.lines += bytes.Count(c.ahead[:offset-c.offset], newline)
	c.ahead, c.offset = c.ahead[offset-c.offset:], offset
	return c.lines + 1
}
