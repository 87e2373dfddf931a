package balance

import (
	"os"
	"strconv"
)

// Knob is for tuning only.
func Knob(name string, def float64) float64 {
	if v, err := strconv.ParseFloat(os.Getenv("GS_"+name), 64); err == nil {
		return v
	}
	return def
}
