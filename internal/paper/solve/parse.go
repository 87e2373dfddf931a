package solve

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"

	"go.yaml.in/yaml/v3"
	"sigs.k8s.io/json"
)

// Parsing takes up to about 20 times the file's size in memory for JSON, and
// 150 times for YAML.
const (
	maxJSON = 32 << 20
	maxYAML = 4 << 20
)

var looksLikeJSON = regexp.MustCompile(`^\s*\{\s*"`)

// slips come with pasted text, and the parsers' messages do not name them.
var slips = []struct {
	pattern *regexp.Regexp
	cause   string
}{
	{regexp.MustCompile(`(?m)^[ \t]*//`), "a // comment: remove it"},
	{regexp.MustCompile(`\x{a0}`), "a no-break space: type a plain one"},
	{regexp.MustCompile(`(?m)^ *\t\s*[-\w]`), "a tab: YAML is indented with spaces"},
}

// parse returns the document as maps, slices and scalars. What is not JSON is
// read as YAML. That includes JSON with NaN in it, as Python writes, so the NaN
// is reported where it stands.
func parse(data []byte) (document any, err error) {
	duplicates, jsonErr := json.UnmarshalStrict(data, &document)
	if jsonErr == nil {
		return document, errors.Join(duplicates...)
	}
	if syntax, offset := json.SyntaxErrorOffset(jsonErr); syntax {
		jsonErr = fmt.Errorf("line %d: %w", lineAt(data, int(offset)), jsonErr)
	}
	if len(data) > maxYAML {
		return nil, fmt.Errorf("a file over %d MiB must be JSON: %w", maxYAML>>20, jsonErr)
	}
	if document, err = parseYAML(data); err == nil {
		return document, nil
	}
	if looksLikeJSON.Match(data) {
		err = jsonErr
	}
	for _, slip := range slips {
		if at := slip.pattern.FindIndex(data); at != nil {
			return nil, fmt.Errorf("%w (line %d has %s)", err, lineAt(data, at[0]), slip.cause)
		}
	}
	return nil, err
}

func lineAt(data []byte, offset int) int { return 1 + bytes.Count(data[:offset], []byte("\n")) }

func parseYAML(data []byte) (document any, err error) {
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	for {
		var next any
		switch err := decoder.Decode(&next); {
		case errors.Is(err, io.EOF) && document == nil:
			return nil, errors.New("the file is empty")
		case errors.Is(err, io.EOF):
			return document, nil
		case err != nil:
			return nil, err
		case next != nil && document != nil:
			return nil, errors.New("the file holds more than one document")
		case next != nil:
			document = next
		}
	}
}
