package source

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/apis/config"
)

func TestReadPricesKeepsOnlyRealPricesOfOurNodes(t *testing.T) {
	var nodes []*v1.Node
	result := []string{`{"metric": {"node": "another cluster's"}, "value": [1, "9"]}`, `{"metric": {}, "value": [1, "9"]}`}
	for _, price := range []string{"0.384", "0", "-1", "NaN", "+Inf"} {
		nodes = append(nodes, &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: "at " + price}})
		result = append(result, fmt.Sprintf(`{"metric": {"node": "at %s"}, "value": [1, %[1]q]}`, price))
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.FormValue("query"), "node_total_hourly_cost") {
			_, _ = fmt.Fprintf(w, `{"data": {"result": [%s]}}`, strings.Join(result, ","))
		}
	}))
	defer server.Close()
	got, err := ReadPrices(t.Context(), &config.Usage{Source: config.Prometheus, URL: server.URL}, nodes)
	if want := map[string]float64{"at 0.384": 0.384}; err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, error %v", got, err)
	}
}
