// Package textfile reads text as people save it. UTF-8, UTF-16 and UTF-32, with
// or without a byte-order mark and with any line ending, all come out as plain
// UTF-8 with "\n", gzipped or not. Anything else is an error that names the cause.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
	"k8s.io/apimachinery/pkg/api/resource"
)

// Read returns the text of the file at path. A file of more than limit bytes is
// refused. Errors name the file.
func Read(path string, limit int64) ([]byte, error) {
	f, err := Open(path, limit)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return ReadAll(f, path, limit)
}

// ReadAll is Read for a stream, which errors call name.
func ReadAll(r io.Reader, name string, limit int64) ([]byte, error) {
	text, err := io.ReadAll(NewReader(r, limit))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return text, nil
}

// Open opens a file for NewReader, and refuses at once a folder or a file of
// more than limit bytes.
func Open(path string, limit int64) (*os.File, error) {
	info, err := os.Stat(path)
	var pathErr *fs.PathError
	switch {
	case errors.As(err, &pathErr):
		return nil, fmt.Errorf("%s: %w", path, pathErr.Err)
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, fmt.Errorf("%s: is a folder, not a file", path)
	case info.Size() > limit:
		return nil, fmt.Errorf("%s: %w", path, tooLarge(limit))
	}
	return os.Open(path)
}

// NewReader decodes r as it is read, and fails after limit bytes of it, packed
// or unpacked.
func NewReader(r io.Reader, limit int64) io.Reader { return Clean(Decode(r, limit)) }

// Clean is the second half of NewReader: it checks UTF-8, drops byte-order marks
// and turns line endings into "\n".
func Clean(r io.Reader) io.Reader { return transform.NewReader(r, &cleaner{}) }

// Decode is the first half of NewReader: it unpacks r, and turns UTF-16 and UTF-32
// into UTF-8.
func Decode(r io.Reader, limit int64) io.Reader {
	raw := bufio.NewReader(&limited{r: r, left: limit, limit: limit})
	head, err := raw.Peek(len(gzipMagic))
	if string(head) == gzipMagic {
		raw = bufio.NewReader(&limited{r: gunzip(raw), left: limit, limit: limit})
	}
	if err == nil {
		head, err = raw.Peek(tarMagicAt + len(tarMagic))
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return failed{err}
	}
	if len(head) > tarMagicAt && string(head[tarMagicAt:]) == tarMagic && head[tarMagicAt-1] == 0 {
		return failed{errors.New("not text but a tar archive; unpack it")}
	}
	for magic, what := range archives {
		if bytes.HasPrefix(head, []byte(magic)) {
			return failed{fmt.Errorf("not text but %s", what)}
		}
	}
	if bytes.HasPrefix(head, []byte("```")) {
		return failed{ErrFence}
	}
	if wide := wideEncoding(head[:min(len(head), 4)]); wide != nil {
		return wide.NewDecoder().Reader(raw)
	}
	return raw
}

// archives are the binary files that people most often give in place of text.
var archives = map[string]string{
	"PK\x03\x04":       "a ZIP archive or a spreadsheet; unpack it, or export it as CSV",
	"\xd0\xcf\x11\xe0": "a spreadsheet or other Office file; export it as CSV",
	gzipMagic:          "a gzip archive inside another; unpack it",
}

// ErrFence is the error for text that was pasted with its Markdown around it.
var ErrFence = errors.New("line 1: a Markdown code fence; delete the lines that start with ```")

// A tar archive, as support bundles are, has its mark within its first header.
const tarMagic, tarMagicAt = "ustar", 257

// wideEncoding recognises UTF-16 and UTF-32 by the byte-order mark, or else by
// the zero bytes of a first character in ASCII.
func wideEncoding(head []byte) encoding.Encoding {
	if len(head) < 2 {
		return nil
	}
	littleEndian := string(head[:2]) == "\xff\xfe" || head[0] != 0 && head[1] == 0
	switch {
	case littleEndian && string(head[2:]) == "\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case littleEndian:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case string(head[:2]) == "\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case string(head[:2]) == "\xfe\xff" || head[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

type cleaner struct {
	transform.NopResetter
	lines   int
	afterCR bool
}

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	const (
		byteOrderMark = 0xfeff // Joined files have one in the middle too.
		dosEndOfFile  = 0x1a
	)
	for nSrc < len(src) {
		r, size := utf8.DecodeRune(src[nSrc:])
		invalid := r == utf8.RuneError && size == 1
		switch {
		case invalid && !atEOF && !utf8.FullRune(src[nSrc:]):
			return nDst, nSrc, transform.ErrShortSrc
		case invalid:
			return nDst, nSrc, fmt.Errorf("line %d: byte %#x is not UTF-8; save the file as UTF-8", c.lines+1, src[nSrc])
		case r == 0:
			return nDst, nSrc, fmt.Errorf("line %d: a zero byte; the file is binary, or mixes encodings", c.lines+1)
		case nDst+size > len(dst):
			return nDst, nSrc, transform.ErrShortDst
		case r == byteOrderMark, r == dosEndOfFile, r == '\n' && c.afterCR:
		case r == '\r', r == '\n':
			dst[nDst] = '\n'
			nDst++
			c.lines++
		default:
			nDst += utf8.EncodeRune(dst[nDst:], r)
		}
		c.afterCR = r == '\r'
		nSrc += size
	}
	return nDst, nSrc, nil
}

// limited differs from io.LimitedReader in that too much input is an error.
type limited struct {
	r           io.Reader
	left, limit int64
}

func (l *limited) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	if l.left -= int64(n); l.left < 0 {
		return 0, tooLarge(l.limit)
	}
	return n, err
}

func tooLarge(limit int64) error {
	return fmt.Errorf("larger than the limit of %s bytes", resource.NewQuantity(limit, resource.BinarySI))
}

type failed struct{ err error }

func (f failed) Read([]byte) (int, error) { return 0, f.err }
