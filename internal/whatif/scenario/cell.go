package scenario

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/validation"
)

const (
	// maxCores is above any machine, and below "1M" typed for "1m".
	maxCores = 100_000
	// maxAmount is 1Pi. The scheduler multiplies amounts by 100 in 64 bits.
	maxAmount = 1 << 50
	// slipBelow is the number of bytes below which "m" is taken as a slip for
	// "Mi". Above it, the API server itself prints 1.1Gi as 1181116006400m.
	slipBelow = 10_000
)

var (
	// The exponent is short because parsing "1e999999999" takes minutes.
	quantityPattern = regexp.MustCompile(`^([-+]?[0-9.,]{1,30}(?:[eE][-+]?[0-9]{1,2})?)[ \x{a0}]?([a-zA-Z]{0,3})$`)
	thousands       = regexp.MustCompile(`^[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?$`)
	secondsPattern  = regexp.MustCompile(`^[-+]?[0-9.,]+([eE][-+]?[0-9]+)?$`)
)

// IsResource reports whether the scheduler accounts for a resource of this name.
func IsResource(name string) bool {
	if size, ok := strings.CutPrefix(name, v1.ResourceHugePagesPrefix); ok {
		_, err := parseQuantity(v1.ResourceMemory, size)
		return err == nil && len(validation.IsQualifiedName(name)) == 0
	}
	return isStandard(v1.ResourceName(name)) || strings.Contains(name, "/") && len(validation.IsQualifiedName(name)) == 0
}

func isKnownColumn(name string) bool {
	return IsResource(name) || name == "pods" || name == "created" || name == "deleted" || name == "workload"
}

// parseName accepts what the API server would, in any letter case.
func parseName(cell string) (string, error) {
	name := strings.ToLower(cell)
	if name == "" {
		return "", errors.New("the name is empty")
	}
	if name == "total" || name == "totals" || name == "sum" {
		return "", fmt.Errorf("%q looks like a spreadsheet's row of totals; delete the row, or rename it", cell)
	}
	if len(validation.IsDNS1123Subdomain(name)) > 0 {
		return "", fmt.Errorf("name %.80q is not a Kubernetes name: use up to 253 letters, digits, '-' and '.'", cell)
	}
	return name, nil
}

func parseQuantity(name v1.ResourceName, cell string) (resource.Quantity, error) {
	var q resource.Quantity
	parts := quantityPattern.FindStringSubmatch(cell)
	if parts != nil {
		number, err := decimalPoint(parts[1])
		if err != nil {
			return q, fmt.Errorf("%s %w", name, err)
		}
		if q, err = resource.ParseQuantity(number + fixBinarySuffix(parts[2])); err == nil && strings.ContainsAny(number, "0123456789") {
			if parts[2] == "m" && isBytes(name) && q.Sign() > 0 && q.Value() < slipBelow {
				// Parsed, "2000m" is no different from "2".
				return q, millibytes(name, q)
			}
			return q, CheckQuantity(name, q)
		}
	}
	return q, fmt.Errorf("%s %.40q is not a quantity such as 2, 500m or 16Gi", name, cell)
}

// CheckQuantity refuses an amount that is negative, absurdly large, or a fraction
// of something that comes whole, such as a memory of "512m".
func CheckQuantity(name v1.ResourceName, q resource.Quantity) error {
	amount := q.AsApproximateFloat64()
	switch {
	case q.Sign() < 0:
		return fmt.Errorf("%s %s is negative", name, &q)
	case name == v1.ResourceCPU && amount > maxCores:
		return fmt.Errorf("cpu %s is over the limit of %d cores; thousandths of a core take a small m", &q, maxCores)
	case amount > maxAmount:
		return fmt.Errorf("%s %s is over the limit of 1Pi", name, &q)
	case name == v1.ResourceCPU || q.MilliValue()%1000 == 0:
	case !isBytes(name):
		return fmt.Errorf("%s %s is not a whole number", name, &q)
	case amount < slipBelow:
		return millibytes(name, q)
	}
	return nil
}

func isBytes(name v1.ResourceName) bool {
	return name == v1.ResourceMemory || name == v1.ResourceEphemeralStorage || strings.HasPrefix(string(name), v1.ResourceHugePagesPrefix)
}

func millibytes(name v1.ResourceName, q resource.Quantity) error {
	return fmt.Errorf("%s %dm is %g bytes, as m means thousandths; did you mean %[2]dMi?", name, q.MilliValue(), float64(q.MilliValue())/1000)
}

// fixBinarySuffix turns "16GI" and "16gi" into "16Gi". Other suffixes are left
// alone, as "m" and "M" differ.
func fixBinarySuffix(s string) string {
	if n := len(s); n >= 2 && (s[n-1] == 'i' || s[n-1] == 'I') {
		return s[:n-2] + strings.ToUpper(s[n-2:n-1]) + "i"
	}
	return s
}

// decimalPoint turns a decimal comma into a point, unless it may group thousands.
func decimalPoint(number string) (string, error) {
	if thousands.MatchString(number) {
		return "", fmt.Errorf("%q is ambiguous: write it with a decimal point and no thousands separator", number)
	}
	return strings.Replace(number, ",", ".", 1), nil
}

func parseSeconds(column, cell string) (float64, error) {
	if secondsPattern.MatchString(cell) {
		number, err := decimalPoint(cell)
		if err != nil {
			return 0, fmt.Errorf("%s %w", column, err)
		}
		if seconds, err := strconv.ParseFloat(number, 64); err == nil {
			return seconds, nil
		}
	}
	return 0, fmt.Errorf("%s %.40q is not a number of seconds", column, cell)
}
