package moves

import (
	"strconv"
	"strings"
	"time"

	"github.com/gradstable/gradstable/apis/config"
)

// Settings are the rebalance argument, with its texts read.
type Settings struct {
	*config.Rebalance
	PerHour                           int
	Margin                            float64 // as a fraction
	Interval, MinPodAge, ReadyTimeout time.Duration
}

// Settings reads a profile that sets rebalance. Decoding has checked that all parses.
func (p Profile) Settings() Settings {
	args := p.Args.Rebalance
	percent, _ := strconv.ParseFloat(strings.Trim(string(*args.Margin), "% "), 64)
	s := Settings{Rebalance: args, PerHour: int(*args.MaxMovesPerHour), Margin: percent / 100}
	s.Interval, _ = time.ParseDuration(args.Interval)
	s.MinPodAge, _ = time.ParseDuration(args.MinPodAge)
	s.ReadyTimeout, _ = time.ParseDuration(args.ReadyTimeout)
	return s
}
