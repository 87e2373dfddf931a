package textfile

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
)

const gzipMagic = "\x1f\x8b"

// Ext returns a file's extension in lower case, not counting a last ".gz".
func Ext(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}

// gunzip unpacks r, with errors that say which layer is at fault.
func gunzip(r io.Reader) io.Reader {
	unpacked, err := gzip.NewReader(r)
	if err != nil {
		return failed{damaged(err)}
	}
	return gunzipped{unpacked}
}

type gunzipped struct{ r *gzip.Reader }

func (g gunzipped) Read(p []byte) (int, error) {
	n, err := g.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

func damaged(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the gzip data ends early; is the file cut off?")
	}
	return fmt.Errorf("unpacking: %w", err)
}
