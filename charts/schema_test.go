package charts

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/apis/config"
)

// A field that the schema lacks cannot be set with Helm.
func TestSchemaKnowsEveryArgument(t *testing.T) {
	var schema struct {
		Definitions map[string]struct{ Properties map[string]any }
	}
	if err := json.Unmarshal(ValuesSchema, &schema); err != nil {
		t.Fatal(err)
	}
	// Each struct has a definition of its own name, in any letter case.
	checked := map[reflect.Type]bool{}
	var check func(definition string, of reflect.Type)
	check = func(definition string, of reflect.Type) {
		checked[of] = true
		var want []string
		for _, field := range reflect.VisibleFields(of) {
			if field.Anonymous {
				continue
			}
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			want = append(want, name)
			inner := field.Type
			for inner.Kind() == reflect.Pointer || inner.Kind() == reflect.Slice {
				inner = inner.Elem()
			}
			if inner.Kind() == reflect.Struct && !checked[inner] {
				check(strings.ToLower(inner.Name()), inner)
			}
		}
		slices.Sort(want)
		if got := slices.Sorted(maps.Keys(schema.Definitions[definition].Properties)); !slices.Equal(got, want) {
			t.Errorf("the definition %q has the fields %q, want %q", definition, got, want)
		}
	}
	check("args", reflect.TypeFor[config.GradStableArgs]())
}
