package config

import (
	"math"
	"strconv"
	"strings"
)

// Share is a count, such as 10, or a percentage, such as "5%". It decodes from
// any JSON value and keeps the text, so that a mistake such as 0.9 is reported by
// validation, with its path and the forms allowed.
type Share string

// UnmarshalJSON keeps a string's content, or any other value's text.
func (s *Share) UnmarshalJSON(data []byte) error {
	text, err := strconv.Unquote(string(data))
	if err != nil {
		text = string(data)
	}
	*s = Share(text)
	return nil
}

// Fraction reads a percentage from 0% to 100%. For anything else, or a nil Share, it
// returns 0 and false.
func (s *Share) Fraction() (float64, bool) { return s.upTo(1) }

func (s *Share) upTo(most float64) (float64, bool) {
	if s == nil {
		return 0, false
	}
	digits, isPercentage := strings.CutSuffix(strings.TrimSpace(string(*s)), "%")
	percent, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if !isPercentage || err != nil || !(percent >= 0 && percent <= 100*most) {
		return 0, false
	}
	return percent / 100, true
}

// fraction is Fraction for a field that may not be 0%.
func (s *Share) fraction() (float64, bool) {
	share, _ := s.Fraction()
	return share, share > 0
}

// count reads a whole number from 1 up, or a percentage of total, rounded up.
func (s *Share) count(total int) (int, bool) {
	if share, ok := s.fraction(); ok {
		// The slack keeps 7 % of 100 from rounding up to 8.
		return max(int(math.Ceil(share*float64(total)-1e-9)), 1), true
	}
	n, err := strconv.Atoi(string(*s))
	return n, err == nil && n >= 1
}
