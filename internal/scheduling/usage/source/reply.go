package source

import (
	"encoding/json"
	"fmt"
	"io"
)

// reply decodes JSON piece by piece, so that a large list is never in memory whole.
type reply struct {
	*json.Decoder
	body io.Reader
	read int64
}

// Read is for the Decoder.
func (r *reply) Read(p []byte) (int, error) {
	if r.read > maxReplyBytes {
		return 0, fmt.Errorf("the reply is over the limit of %d MiB", maxReplyBytes>>20)
	}
	if r.read-r.InputOffset() > maxItemBytes {
		return 0, fmt.Errorf("an item of the reply is over the limit of %d MiB", maxItemBytes>>20)
	}
	n, err := r.body.Read(p)
	r.read += int64(n)
	return n, err
}

// field reads an object that must have some field, calls read for that, and skips the others.
func (r *reply) field(name string, read func() error) error {
	if err := r.expect('{'); err != nil {
		return err
	}
	found := false
	for r.More() {
		key, err := r.Token()
		switch {
		case err != nil:
		case key == name:
			found, err = true, read()
		default:
			err = r.Decode(new(json.RawMessage))
		}
		if err != nil {
			return err
		}
	}
	if err := r.expect('}'); err != nil || found {
		return err
	}
	return fmt.Errorf("the reply has no %q", name)
}

// each reads an array, or null.
func each[T any](r *reply, visit func(*T) error) error {
	if token, err := r.Token(); err != nil || token == nil {
		return err
	} else if token != json.Delim('[') {
		return fmt.Errorf("the reply has %.40v where a list should be", token)
	}
	for n := 0; r.More(); n++ {
		if n == maxItems {
			return fmt.Errorf("the reply is over the limit of %d items", maxItems)
		}
		var item T
		if err := r.Decode(&item); err != nil {
			return fmt.Errorf("item %d of the reply: %w", n+1, err)
		}
		if err := visit(&item); err != nil {
			return err
		}
	}
	return r.expect(']')
}

func (r *reply) expect(delimiter json.Delim) error {
	token, err := r.Token()
	if err != nil {
		return fmt.Errorf("reading the reply as JSON: %w", err)
	}
	if token != delimiter {
		return fmt.Errorf("the reply has %.40v where %v should be", token, delimiter)
	}
	return nil
}
