package textfile

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestEveryEncodingReadsAlike(t *testing.T) {
	// Long enough for characters and line endings to straddle buffers.
	want := strings.Repeat("näme,𝛙\n\n", 2000)
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":            unicode.UTF8,
		"UTF-8, marked":    unicode.UTF8BOM,
		"UTF-16LE, marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE, marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE":         unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":         unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE, marked": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE, marked": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			saved, err := e.NewEncoder().String(strings.ReplaceAll(want, "\n", ending))
			if err != nil {
				t.Fatal(err)
			}
			got, err := ReadAll(iotest.OneByteReader(strings.NewReader(saved)), "f", 1<<20)
			if err != nil || string(got) != want {
				t.Errorf("%s with %q: got %.20q, %v", name, ending, got, err)
			}
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"a\r\ncaf\xe9\n":         "f: line 2: byte 0xe9 is not UTF-8",
		"```yaml\n":              "f: line 1: a Markdown code fence",
		"abcd\x00":               "f: line 1: a zero byte",
		"PK\x03\x04rest":         "f: not text but a ZIP archive or a spreadsheet",
		"\x1f\x8b\x08\x00":       "f: the gzip data ends early",
		strings.Repeat("x", 101): "f: larger than the limit of 100 bytes",
	} {
		if _, err := ReadAll(strings.NewReader(text), "f", 100); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %s", text, err, want)
		}
	}
}

func packed(t *testing.T, text string) string {
	t.Helper()
	var b strings.Builder
	w := gzip.NewWriter(&b)
	if _, err := w.Write([]byte(text)); errors.Join(err, w.Close()) != nil {
		t.Fatal("packing failed:", err)
	}
	return b.String()
}

func TestGzipReadsLikeThePlainText(t *testing.T) {
	for text, want := range map[string]string{
		packed(t, "\xff\xfea\x00\r\x00\n\x00"): "a\n",
		packed(t, "a\n") + packed(t, "b\n"):    "a\nb\n",
		packed(t, ""):                          "",
	} {
		if got, err := ReadAll(strings.NewReader(text), "f", 100); err != nil || string(got) != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestGzipErrorsNameTheCause(t *testing.T) {
	var archive strings.Builder
	if w := tar.NewWriter(&archive); errors.Join(w.WriteHeader(&tar.Header{Name: "nodes.json"}), w.Close()) != nil {
		t.Fatal("archiving failed")
	}
	whole := packed(t, strings.Repeat("name\n", 200))
	for want, text := range map[string]string{
		"larger than the limit":        packed(t, strings.Repeat("x", 5000)),
		"the gzip data ends early":     whole[:len(whole)-5],
		"invalid checksum":             whole[:len(whole)-8] + "12345678",
		"a gzip archive inside":        packed(t, whole),
		"but a tar archive; unpack it": packed(t, archive.String()),
	} {
		if _, err := ReadAll(strings.NewReader(text), "f", 4096); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestOpenRefusesBeforeReading(t *testing.T) {
	dir := t.TempDir()
	large := filepath.Join(dir, "large")
	if err := os.WriteFile(large, bytes.Repeat([]byte("x"), 2048), 0o600); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{dir: "is a folder", large: "limit of 1Ki bytes", large + "r": "no such file"} {
		if _, err := Open(path, 1024); err == nil || !strings.HasPrefix(err.Error(), path) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", path, err, want)
		}
	}
}
