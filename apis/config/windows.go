package config

import (
	"errors"
	"strings"
	"time"
	_ "time/tzdata" // The image has no database of time zones.

	"github.com/robfig/cron/v3"
	"k8s.io/apimachinery/pkg/util/validation/field"
)

// Window is a recurring time in which moves may start.
type Window struct {
	// Schedule is when it opens, written as for a CronJob, such as "0 22 * * 1-5".
	Schedule string `json:"schedule"`
	// Duration is how long it then stays open, such as "4h".
	Duration string `json:"duration"`
}

// InWindow reports whether a move may start at some time, by arguments that came from Decode.
func (r *Rebalance) InWindow(now time.Time) bool {
	zone, _ := time.LoadLocation(r.TimeZone)
	for _, window := range r.Windows {
		schedule, _ := window.parse()
		duration, _ := time.ParseDuration(window.Duration)
		// The library gives up after five years, as it may for the 29th of February.
		if opens := schedule.Next(now.In(zone).Add(-duration)); !opens.IsZero() && !opens.After(now) {
			return true
		}
	}
	return len(r.Windows) == 0
}

func (w Window) parse() (cron.Schedule, error) {
	switch {
	case strings.Contains(w.Schedule, "TZ="):
		return nil, errors.New("the time zone belongs in timeZone")
	case strings.HasPrefix(w.Schedule, "@every"):
		return nil, errors.New("@every names no time of day")
	}
	schedule, err := cron.ParseStandard(w.Schedule)
	if err == nil && schedule.Next(time.Unix(0, 0)).IsZero() {
		return nil, errors.New("there is no such day")
	}
	return schedule, err
}

func (r *Rebalance) validateWindows(path *field.Path) (errs field.ErrorList) {
	// "Local" would differ between the scheduler and whoever checks its configuration.
	if _, err := time.LoadLocation(r.TimeZone); err != nil || r.TimeZone == "Local" {
		errs = append(errs, field.Invalid(path.Child("timeZone"), r.TimeZone, `must name a time zone, such as "Europe/Berlin"`))
	}
	for i, window := range r.Windows {
		path := path.Child("windows").Index(i)
		if _, err := window.parse(); err != nil {
			errs = append(errs, field.Invalid(path.Child("schedule"), window.Schedule, `must be a cron schedule, such as "0 22 * * 1-5": `+err.Error()))
		}
		errs = append(errs, lasts(path.Child("duration"), window.Duration, "1m", "744h")...)
	}
	return errs
}
