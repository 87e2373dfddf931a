package solve

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"go.yaml.in/yaml/v3"
	"sigs.k8s.io/json"
)

// Parsing takes up to about 20 times the file's size in memory for JSON, and
// 150 times for YAML.
const (
	maxJSON = 32 << 20
	maxYAML = 4 << 20
)

// parse returns the document as maps, slices and scalars. What is not JSON is
// read as YAML. That includes JSON with NaN in it, as Python writes, so the NaN
// is reported where it stands.
func parse(data []byte) (document any, err error) {
	duplicates, jsonErr := json.UnmarshalStrict(data, &document)
	if jsonErr == nil {
		return document, errors.Join(duplicates...)
	}
	if syntax, offset := json.SyntaxErrorOffset(jsonErr); syntax {
		jsonErr = fmt.Errorf("line %d: %w", 1+bytes.Count(data[:offset], []byte("\n")), jsonErr)
	}
	if len(data) > maxYAML {
		return nil, fmt.Errorf("a file over %d MiB must be JSON: %w", maxYAML>>20, jsonErr)
	}
	if document, err = parseYAML(data); err != nil && bytes.HasPrefix(bytes.TrimSpace(data), []byte(`{"`)) {
		return nil, jsonErr
	}
	return document, err
}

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
