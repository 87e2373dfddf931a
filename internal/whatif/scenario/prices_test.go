package scenario

import (
	"maps"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/scheduling/prices"
	"github.com/gradstable/gradstable/internal/whatif/note"
)

func TestPricesReadAsPeopleSaveThem(t *testing.T) {
	want := map[string]float64{"a.large": 0.384, "a.large/spot": 0.1, "b.huge": 1.536}
	for text, currency := range map[string]string{
		"instance-type,price\na.large,0.384\na.large/spot,0.1\nb.huge,1.536\nb.huge,1.536\n":                                           "",
		"Our prices\n\nRegion,Instance Type,Price (USD/hr),Spot price\neu,A.Large,$0.384,$ 0.10\neu,b.huge,$1.536\n":                   "$",
		"instance_type;capacity type;price\na.large;ON_DEMAND;0,384\u00a0€\na.large;Spot;0,1 €\nb.huge;;1,536 €\n":                     "€",
		"instance-type,price,cpu\nb.huge,\"1,536\",32\na.large,\"0,384\",8\na.large/spot,\"0,1\",8\n":                                  "",
		"price per hour\tinstance-type\tprice per month\n1,536 chf\tb.huge\t1121\n0,384 CHF\ta.large\t280\n1e-1/h\ta.large/spot\t73\n": "CHF",
	} {
		got, err := readPrices("f", []byte(text))
		if err != nil || !maps.Equal(got.ByType, want) || got.Currency != currency {
			t.Errorf("%q: got %v, error %v", text, got, err)
		}
	}
}

func TestBadPricesNameTheirLine(t *testing.T) {
	const start = "instance-type,price\na,$1\n"
	for text, want := range map[string]string{
		start + "b,-0.4":                            `f:3: price "-0.4" is negative`,
		start + "b,-$0.4":                           `f:3: price "-$0.4" is negative`,
		start + "b,NaN":                             `f:3: price "NaN" is not a number`,
		start + "b,":                                `f:3: price "" is not a number`,
		start + "b,280/month":                       `f:3: price "280/month" is not a number`,
		start + "b":                                 `f:3: the row ends before the column "price"`,
		start + "b,0,40":                            `f:3: cell 3, "40", is under no column`,
		start + `b,"1,536"`:                         `f:3: price "1,536" is ambiguous`,
		start + "b,€1":                              `f:3: price "€1" is in €, and those above it are in $`,
		start + "A,2":                               `f:3: "a" costs 2 here and 1 on line 2`,
		start + ",2":                                "f:3: the instance type is empty",
		"instance-type,price\n":                     "f: no prices",
		"instance-type,price per month\na,280":      "f: no header",
		"instance-type,capacity-type\na,spot":       `f:1: want a column "price"`,
		"instance-type,capacity-type,price\na,x,1.": `f:2: capacity type "x"`,
	} {
		if _, err := readPrices("f", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestNodesWithNoPriceAreNoted(t *testing.T) {
	node := func(name, instanceType, capacity string) *v1.Node {
		labels := map[string]string{v1.LabelInstanceTypeStable: instanceType, "karpenter.sh/capacity-type": capacity}
		return &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: labels}}
	}
	var notes note.List
	NotePrices(prices.New(map[string]float64{"a": 1}), []*v1.Node{node("x", "a", ""), node("y", "b", ""), node("z", "a", "spot")}, &notes)
	if len(notes) != 2 || !strings.HasSuffix(notes[0].String(), ": y (b).") || !strings.HasSuffix(notes[1].String(), ": z (a/spot).") {
		t.Errorf("got %v", notes)
	}
}
