package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/prices"
	"github.com/gradstable/gradstable/internal/textfile"
	"github.com/gradstable/gradstable/internal/whatif/note"
)

// maxPriceBytes is over ten times a cloud's whole list for a region, with its remarks.
const maxPriceBytes = 16 << 20

// The columns of a price table. The last two may be left out.
const (
	typeColumn      = "instance-type"
	priceColumn     = "price"
	spotPriceColumn = "spot-price"
	capacityColumn  = "capacity-type"
)

// Prices is a table of what instance types cost for an hour.
type Prices struct {
	// ByType has the keys of the argument consolidate.prices: TYPE or TYPE/spot.
	ByType map[string]float64
	// Currency is the sign or code that stands beside the prices, or "".
	Currency string
}

// LoadPrices reads a table with the columns instance-type and price. Errors name the
// file and the line.
func LoadPrices(path string) (*Prices, error) {
	text, err := textfile.Read(path, maxPriceBytes)
	if err != nil {
		return nil, err
	}
	return readPrices(path, text)
}

// NotePrices notes the nodes whose price a table lacks.
func NotePrices(table *prices.Table, nodes []*v1.Node, notes *note.List) {
	for _, node := range nodes {
		name := fmt.Sprintf("%s (%s)", node.Name, cmp.Or(prices.Key(node), "no instance type"))
		if _, known := table.Of(node); !known {
			notes.Add("Nodes with no price are ranked by their resources and left out of the money", name)
		} else if table.Overstates(node) {
			notes.Add("Spot nodes with no spot price are priced as on demand", name)
		}
	}
}

func readPrices(file string, text []byte) (*Prices, error) {
	isRead := func(column string) bool { return column == priceColumn || column == capacityColumn }
	t, err := header{typeColumn, priceColumnName, isRead, `"price", for an hour`}.find(file, text)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(t.columns, priceColumn) {
		return nil, t.errorf(t.headerLine, "want a column %q, for an hour", priceColumn)
	}
	r := priceReader{
		Prices: Prices{ByType: map[string]float64{}}, columns: t.columns, lines: map[string]int{},
		// Spreadsheets separate by semicolons where the comma is the decimal mark.
		decimalComma: t.separator == ';' || plainDecimalComma.Match(t.body) && t.separator != ',' || quotedDecimalComma.Match(t.body),
	}
	if err := t.each(r.readRow); err != nil {
		return nil, err
	}
	if len(r.ByType) == 0 {
		return nil, fmt.Errorf("%s: no prices below the header", file)
	}
	return &r.Prices, nil
}

var (
	notLetters = regexp.MustCompile(`[^a-z]`)
	// A price's heading may tell its currency and that it is for an hour, but no other period.
	priceHeading = regexp.MustCompile(`^(?:hourly|ondemand)?(spot)?price(?:in)?(?:` + strings.ToLower(currencyCodes) + `)?(?:per)?(?:hour|hourly|hr|h)?(?:` + strings.ToLower(currencyCodes) + `)?$`)
	pricePattern = regexp.MustCompile(`^(-?)` + currency + `([-+]?[0-9.,]{1,30}(?:[eE][-+]?[0-9]{1,2})?)` + currency + `(?:/(?:h|hr|hour))?$`)
	// No number that groups thousands starts with a zero.
	plainDecimalComma  = regexp.MustCompile(`\b0,[0-9]`)
	quotedDecimalComma = regexp.MustCompile(`"[^"0-9\n]{0,4}0,[0-9]`)
)

const (
	currencyCodes = `USD|EUR|GBP|CHF|JPY|CNY|INR|KRW|CAD|AUD|NZD|BRL|SEK|NOK|DKK|PLN|CZK|SGD`
	currency      = `((?i:[A-Z]{0,2}\p{Sc}|` + currencyCodes + `))?`
)

func priceColumnName(cell string) string {
	letters := notLetters.ReplaceAllString(strings.ToLower(cell), "")
	switch heading := priceHeading.FindStringSubmatch(letters); {
	case letters == "instancetype" || letters == "nodekubernetesioinstancetype":
		return typeColumn
	case letters == "capacitytype":
		return capacityColumn
	case heading == nil:
		return columnName(cell)
	case heading[1] != "":
		return spotPriceColumn
	}
	return priceColumn
}

type priceReader struct {
	Prices
	columns []string
	// lines tells where each key was first priced.
	lines        map[string]int
	decimalComma bool
}

func (r *priceReader) readRow(line int, cells []string) error {
	cell := func(column string) string {
		if i := slices.Index(r.columns, column); i >= 0 {
			return cells[i]
		}
		return ""
	}
	key := strings.ToLower(cell(typeColumn))
	if key == "" {
		return errors.New("the instance type is empty")
	}
	spotKey := strings.TrimSuffix(key, prices.SpotSuffix) + prices.SpotSuffix
	switch capacity := strings.ToLower(cell(capacityColumn)); notLetters.ReplaceAllString(capacity, "") {
	case "spot", "preemptible":
		key = spotKey
	case "", "ondemand", "regular":
	default:
		return fmt.Errorf("capacity type %.40q is neither spot nor on-demand", capacity)
	}
	if spot := cell(spotPriceColumn); strings.Trim(spot, "-") != "" {
		if err := r.set(line, spotKey, spot); err != nil {
			return err
		}
	}
	return r.set(line, key, cell(priceColumn))
}

func (r *priceReader) set(line int, key, cell string) error {
	price, err := r.parse(cell)
	if err != nil {
		return err
	}
	if first, repeated := r.ByType[key]; !repeated {
		r.ByType[key], r.lines[key] = price, line
	} else if first != price {
		return fmt.Errorf("%.80q costs %v here and %v on line %d; keep one row for it", key, price, first, r.lines[key])
	}
	return nil
}

func (r *priceReader) parse(cell string) (float64, error) {
	notANumber := fmt.Errorf("price %.40q is not a number such as 0.38", cell)
	parts := pricePattern.FindStringSubmatch(withoutSpaces(cell))
	if parts == nil {
		return 0, notANumber
	}
	minus, sign, number := parts[1], strings.ToUpper(cmp.Or(parts[2], parts[4])), parts[3]
	if r.decimalComma {
		number = strings.Replace(number, ",", ".", 1)
	}
	number, err := decimalPoint(number)
	if err != nil {
		return 0, fmt.Errorf("price %w", err)
	}
	price, err := strconv.ParseFloat(minus+number, 64)
	switch {
	case err != nil:
		return 0, notANumber
	case price < 0:
		return 0, fmt.Errorf("price %.40q is negative", cell)
	case sign != "" && r.Currency != "" && sign != r.Currency:
		return 0, fmt.Errorf("price %.40q is in %s, and those above it are in %s", cell, sign, r.Currency)
	}
	r.Currency = cmp.Or(r.Currency, sign)
	return price, nil
}

func withoutSpaces(cell string) string { return strings.Join(strings.Fields(cell), "") }
