package snapshot

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"

	"go.yaml.in/yaml/v3"
)

// batchBytes is how much of a list is parsed at a time. Parsing takes about 30
// times the text's size in memory. An alias must be in the batch of its anchor.
const batchBytes = 4 << 20

// splitYAML visits each document, or each item of one that is a list.
func splitYAML(r io.Reader, visit func(object) error) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, maxObjectBytes)
	p := yamlSplitter{visit: visit}
	for n := 0; lines.Scan(); n++ {
		if err := p.addLine(n, lines.Bytes()); err != nil {
			return err
		}
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return p.flush(0)
}

type yamlSplitter struct {
	visit func(object) error
	text  []byte
	// offset is the number of lines of the file before text.
	offset int
	// inItems is set below "items:", and bullet is what starts an item there.
	inItems  bool
	bullet   []byte
	listKind string
}

func (p *yamlSplitter) addLine(n int, line []byte) error {
	content := bytes.TrimLeft(line, " ")
	switch {
	case bytes.HasPrefix(line, []byte("---")) && (len(line) == 3 || line[3] == ' '):
		if err := p.flush(n); err != nil {
			return err
		}
		p.inItems, p.listKind = false, ""
	case string(bytes.TrimRight(line, " ")) == "items:":
		p.inItems, p.bullet = true, nil
	case !p.inItems || len(content) == 0 || content[0] == '#':
	case p.bullet == nil && bytes.HasPrefix(content, []byte("- ")):
		p.bullet = bytes.Clone(line[:len(line)-len(content)+2])
	case p.bullet != nil && bytes.HasPrefix(line, p.bullet):
		if len(p.text) > batchBytes {
			if err := p.flush(n - 1); err != nil {
				return err
			}
			p.text = append(p.text, "items:\n"...)
		}
	case len(content) == len(line):
		p.inItems = false
	}
	if p.text = append(append(p.text, line...), '\n'); len(p.text) > maxObjectBytes {
		return lineError{p.offset + 1, errObjectTooLarge}
	}
	return nil
}

var (
	errObjectTooLarge = fmt.Errorf("an object is larger than the limit of %d MiB", maxObjectBytes>>20)
	yamlError         = regexp.MustCompile(`line (\d+): (.*)`)
)

// flush parses the text so far. The next text will start after nextOffset lines.
func (p *yamlSplitter) flush(nextOffset int) error {
	for decoder := yaml.NewDecoder(bytes.NewReader(p.text)); ; {
		var doc yaml.Node
		if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return p.located(1, err)
		}
		if err := p.visitDocument(doc.Content[0]); err != nil {
			return err
		}
	}
	p.text, p.offset = p.text[:0], nextOffset
	return nil
}

func (p *yamlSplitter) visitDocument(root *yaml.Node) error {
	nodes := []*yaml.Node{root}
	if items := field(root, "items"); items != nil {
		nodes = items.Content
		if kind := field(root, "kind"); kind != nil {
			p.listKind = kind.Value
		}
	} else if root.Kind == yaml.SequenceNode {
		nodes = root.Content
	}
	for _, node := range nodes {
		var value any
		if err := node.Decode(&value); err != nil {
			return p.located(node.Line, err)
		}
		if value == nil {
			continue
		}
		text, err := json.Marshal(value)
		if err != nil {
			return p.located(node.Line, fmt.Errorf("a key is not text, or a number is not finite; quote it: %w", err))
		}
		if err := p.visit(object{json: text, line: p.offset + node.Line, yaml: node, offset: p.offset, inList: node != root, listKind: p.listKind}); err != nil {
			return err
		}
	}
	return nil
}

// located turns the line in a parser's message, or else line, into the file's.
func (p *yamlSplitter) located(line int, err error) error {
	if m := yamlError.FindStringSubmatch(err.Error()); m != nil {
		line, _ = strconv.Atoi(m[1]) // The pattern allows only digits.
		err = fmt.Errorf("not valid YAML: %s", m[2])
	}
	return lineError{p.offset + line, err}
}

// field returns the value of a key in a mapping, or nil.
func field(node *yaml.Node, key string) *yaml.Node {
	if node.Kind == yaml.MappingNode {
		for i := 0; i+1 < len(node.Content); i += 2 {
			if node.Content[i].Value == key {
				return node.Content[i+1]
			}
		}
	}
	return nil
}
