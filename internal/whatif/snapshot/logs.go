package snapshot

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
)

// "kubectl cluster-info dump" prints each container's log between two lines that
// start like these, and end alike.
var logStart, logEnd = []byte("==== START logs for "), []byte("==== END logs for ")

// logSkipper blanks the logs in a printed dump, and keeps the count of lines.
// Logs hold any bytes, so it comes before the check that the input is text.
type logSkipper struct {
	in      *bufio.Reader
	out     bytes.Buffer
	err     error
	midLine bool
}

func withoutLogs(r io.Reader) io.Reader { return &logSkipper{in: bufio.NewReader(r)} }

func (s *logSkipper) Read(p []byte) (int, error) {
	for s.out.Len() < len(p) && s.err == nil {
		s.err = s.next()
	}
	if s.out.Len() == 0 {
		return 0, s.err
	}
	return s.out.Read(p)
}

// next passes on a line, or as much of a long one as is at hand, or skips a log.
func (s *logSkipper) next() error {
	part, err := s.in.ReadSlice('\n')
	if container, ok := bytes.CutPrefix(part, logStart); ok && !s.midLine {
		s.out.WriteByte('\n')
		return s.skipTo(slices.Concat(logEnd, bytes.TrimSpace(container)))
	}
	s.out.Write(part)
	if s.midLine = errors.Is(err, bufio.ErrBufferFull); s.midLine {
		return nil
	}
	return err
}

// skipTo skips past the line that ends in mark. That need not start with it, as a
// log need not end in a newline.
func (s *logSkipper) skipTo(mark []byte) error {
	var line []byte
	for {
		part, err := s.in.ReadSlice('\n')
		line = append(line, part...)
		if errors.Is(err, bufio.ErrBufferFull) {
			line = slices.Delete(line, 0, max(0, len(line)-2*len(mark))) // Only its end matters.
			continue
		}
		s.out.WriteByte('\n')
		switch {
		case bytes.HasSuffix(bytes.TrimSpace(line), mark):
			return err
		case errors.Is(err, io.EOF):
			return errors.New("the dump ends within a container's log; is the file cut off?")
		case err != nil:
			return err
		}
		line = line[:0]
	}
}
