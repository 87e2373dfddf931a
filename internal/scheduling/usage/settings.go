package usage

import (
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Settings are config.Usage's numbers.
type Settings struct {
	Interval, MaxAge, HalfLife, History time.Duration
	Weight                              float64
	AutoWeight                          bool
	// Ceiling is maxUtilization, as fractions; 0 is none.
	Ceiling Amount
}

// SettingsOf reads arguments that came from config.Decode, which has checked that they parse.
func SettingsOf(args *config.Usage) (s Settings) {
	s.Interval, _ = time.ParseDuration(args.Interval)
	s.MaxAge, _ = time.ParseDuration(args.MaxAge)
	s.HalfLife, _ = time.ParseDuration(args.HalfLife)
	s.History, _ = time.ParseDuration(args.History)
	s.Weight, s.AutoWeight = *args.Weight, *args.AutoWeight
	for i, name := range Resources {
		s.Ceiling[i], _ = new(args.MaxUtilization[name]).Fraction()
	}
	return s
}

// Policy is the arguments' policy with, if they ask for it, the use of each measured
// resource as a further one. While no node is measured, none has those resources,
// and the policy acts as that of requests alone.
func Policy(args *config.GradStableArgs) balance.Policy {
	policy := args.Policy()
	if args.Usage == nil {
		return policy
	}
	for _, r := range policy.Resources {
		if i := slices.Index(Resources[:], v1.ResourceName(r.Name)); i >= 0 {
			policy.Resources = append(policy.Resources, balance.Resource{Name: Names[i], Norm: r.Norm, Weight: r.Weight * *args.Usage.Weight})
		}
	}
	return policy
}
