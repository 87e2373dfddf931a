package snapshot

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	strictjson "sigs.k8s.io/json"

	"github.com/gradstable/gradstable/internal/textfile"
)

const (
	// maxFileBytes allows the most pods that are accepted at over 25 kB each.
	maxFileBytes = 8 << 30
	// maxObjectBytes is far above the 1.5 MiB that etcd stores for one object.
	maxObjectBytes = 64 << 20
)

// object is one Kubernetes object in a file.
type object struct {
	json []byte
	line int
	// yaml is the parsed object if the file is YAML. Its lines count from offset.
	yaml   *yaml.Node
	offset int
	// inList is set for an item of a list, and listKind is that list's kind, where known.
	inList   bool
	listKind string
}

// impliedKind returns the kind of an item that names none, as in the API server's
// own lists, or "". With sorted keys, a list tells its kind only after its items.
// Nodes, pods and their use, which must not be lost, are then known by their fields.
func (o object) impliedKind() string {
	if n := len(o.listKind) - len("List"); n > 0 && strings.EqualFold(o.listKind[n:], "List") {
		return o.listKind[:n]
	}
	var fields struct {
		Spec   struct{ Containers json.RawMessage }
		Status struct{ Allocatable json.RawMessage }
		// These are of the Metrics API.
		Usage, Containers json.RawMessage
	}
	switch {
	case !o.inList || json.Unmarshal(o.json, &fields) != nil:
	case fields.Spec.Containers != nil:
		return "Pod"
	case fields.Status.Allocatable != nil:
		return "Node"
	case fields.Usage != nil:
		return nodeMetrics
	case fields.Containers != nil:
		return podMetrics
	}
	return ""
}

var errNoObject = errors.New("not a Kubernetes object")

// lineError is an error at a line of the file being read.
type lineError struct {
	line int
	err  error
}

func (e lineError) Error() string { return fmt.Sprintf("%d: %v", e.line, e.err) }

// ReadFile adds the objects in a file of YAML or JSON: lists, single objects or
// many documents, with or without the logs of a cluster-info dump. Errors name the
// file and the line.
func (s *Snapshot) ReadFile(path string) error {
	f, err := textfile.Open(path, maxFileBytes)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	return s.Read(f, path)
}

// Read is ReadFile for a stream, which errors call name. Lists are read an item
// at a time, so memory does not depend on the size of the text.
func (s *Snapshot) Read(r io.Reader, name string) error {
	s.file = name
	text := bufio.NewReader(textfile.Clean(withoutLogs(textfile.Decode(r, maxFileBytes))))
	split := splitYAML
	head, err := text.Peek(text.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", name, err)
	}
	if isJSON(head) {
		split = splitJSON
	}
	var objectErr error
	err = split(text, func(o object) error {
		objectErr = s.decode(o, name)
		return objectErr
	})
	var at lineError
	switch {
	case objectErr != nil || err == nil:
		return objectErr
	case errors.As(err, &at):
		return fmt.Errorf("%s:%d: %w", name, at.line, at.err)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// isJSON tells JSON from YAML in flow style by the quote of the first key, and
// from JSON documents in a YAML stream by their separator.
func isJSON(head []byte) bool {
	rest := bytes.TrimLeft(head, "[{ \t\n")
	return bytes.Contains(head[:len(head)-len(rest)], []byte("{")) && bytes.HasPrefix(rest, []byte(`"`)) &&
		!bytes.Contains(rest, []byte("\n---"))
}

func (s *Snapshot) decode(o object, file string) error {
	from := func(path ...any) string { return fmt.Sprintf("%s:%d", file, o.lineOf(path)) }
	var kind metav1.TypeMeta
	if err := json.Unmarshal(o.json, &kind); err != nil {
		return fmt.Errorf("%s: %w; want YAML or JSON, such as the output of %q", from(), errNoObject, DumpCommand)
	}
	if kind.Kind == "" {
		kind.Kind = o.impliedKind()
	}
	if kind.Kind == "" {
		return fmt.Errorf("%s: the object has no kind, so it is %w", from(), errNoObject)
	}
	if isMetrics(kind) {
		return s.addMetrics(kind.Kind, o.json, from)
	}
	group := kind.GroupVersionKind().Group
	k := findKind(group, kind.Kind)
	if k == nil {
		if isMisspelt(group, kind.Kind) {
			s.Notes.Add("Objects of kinds that Kubernetes does not have are ignored", kind.Kind+" at "+from())
		}
		return nil
	}
	s.met(k.name())
	err := s.decodeAs(k, o.json, from)
	if err != nil && !k.needed() {
		s.skip(k, o.json, err)
		return nil
	}
	return err
}

func (s *Snapshot) decodeAs(k *kind, text []byte, from origin) error {
	obj := k.empty.DeepCopyObject()
	unknown, err := strictjson.UnmarshalStrict(text, obj)
	if err != nil {
		return fmt.Errorf("%s: %s: %w", from(), k.name(), err)
	}
	for _, err := range unknown {
		s.Notes.Add("Fields that are unknown or repeated are ignored", fmt.Sprintf("%s: %v", from(), err))
	}
	return s.add(k, obj, from)
}

// lineOf returns the line of the field at a path of keys and indices, or of as
// much of the path as exists.
func (o object) lineOf(path []any) int {
	if len(path) == 0 {
		return o.line
	}
	node, offset := o.yaml, o.offset
	if node == nil {
		var doc yaml.Node
		if err := yaml.Unmarshal(o.json, &doc); err != nil || len(doc.Content) == 0 {
			return o.line
		}
		node, offset = doc.Content[0], o.line-1
	}
	for _, step := range path {
		var next *yaml.Node
		switch step := step.(type) {
		case string:
			next = field(node, step)
		case int:
			if step < len(node.Content) {
				next = node.Content[step]
			}
		}
		if next == nil {
			break
		}
		node = next
	}
	return offset + node.Line
}
