package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/gradstable/gradstable/internal/testbed/replay"
	"github.com/gradstable/gradstable/internal/textfile"
)

// maxResultsSize is room for over 100,000 runs.
const maxResultsSize = 64 << 20

// A record is one replay, and one line of the results file.
type record struct {
	Scenario  string `json:"scenario"`
	Services  bool   `json:"services"`
	Mix       string `json:"mix,omitempty"`
	Scheduler string `json:"scheduler"`
	// Round is when the round began. Costs are compared only within a round.
	Round   time.Time `json:"round"`
	Version string    `json:"version"`
	replay.Result
}

func (r record) workload() string {
	name := r.Scenario
	if r.Mix != "" {
		name += ", mix: " + r.Mix
	}
	if r.Services {
		name += ", Services"
	}
	return name
}

// openRecords opens the results file for appending, and makes it if need be.
func openRecords(path string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	return os.OpenFile(path, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o644)
}

func appendRecord(file *os.File, r record) error { return json.NewEncoder(file).Encode(r) }

func readRecords(path string) ([]record, error) {
	text, err := textfile.Read(path, maxResultsSize)
	if err != nil {
		return nil, err
	}
	var records []record
	for i, line := range bytes.Split(text, []byte("\n")) {
		// A line holds several runs if an editor dropped the file's last newline.
		for decoder := json.NewDecoder(bytes.NewReader(line)); ; {
			var r record
			if err := decoder.Decode(&r); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
			}
			if r.Scenario == "" || r.Scheduler == "" {
				return nil, fmt.Errorf("%s:%d: a run needs a scenario and a scheduler", path, i+1)
			}
			records = append(records, r)
		}
	}
	if len(records) == 0 {
		return nil, fmt.Errorf("%s holds no runs", path)
	}
	return records, nil
}
