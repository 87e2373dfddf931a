package report

import (
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// money writes a whole amount. The currency may be empty.
func money(amount float64, currency string) string {
	return strings.TrimSpace(message.NewPrinter(language.English).Sprintf("%.0f %s", amount, currency))
}
