package moves

import (
	"time"

	"github.com/gradstable/gradstable/apis/config"
)

// Settings are the rebalance argument, with its texts read.
type Settings struct {
	*config.Rebalance
	PerHour, Concurrent    int
	Margin, MinUtilization float64 // as fractions
	Interval, ReadyTimeout time.Duration
}

// SettingsOf reads an argument that came from config.Decode, which has checked that all parses.
func SettingsOf(args *config.Rebalance) Settings {
	s := Settings{Rebalance: args, PerHour: int(*args.MaxMovesPerHour), Concurrent: int(*args.MaxConcurrentMoves)}
	s.Margin, _ = args.Margin.Fraction()
	s.MinUtilization, _ = args.MinUtilization.Fraction()
	s.Interval, _ = time.ParseDuration(args.Interval)
	s.ReadyTimeout, _ = time.ParseDuration(args.ReadyTimeout)
	return s
}
