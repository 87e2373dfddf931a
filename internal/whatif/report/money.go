package report

import (
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// hoursPerMonth is the mean, as the providers reckon it.
const hoursPerMonth = 730

// monthly writes a price for an hour as one for a month. The currency may be empty.
func monthly(perHour float64, currency string) string {
	return strings.TrimSpace(message.NewPrinter(language.English).Sprintf("%.0f %s", perHour*hoursPerMonth, currency))
}
