package report

import (
	"unicode/utf8"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// hoursPerMonth is the mean, as the providers reckon it.
const hoursPerMonth = 730

// monthly writes a price for an hour as one for a month. The currency may be empty.
func monthly(perHour float64, currency string) string {
	amount := message.NewPrinter(language.English).Sprintf("%.0f", perHour*hoursPerMonth)
	if utf8.RuneCountInString(currency) > 1 { // A code, such as USD, and not a sign.
		return amount + " " + currency
	}
	return currency + amount
}
