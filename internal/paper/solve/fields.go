package solve

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// A reader converts one part of a parsed document. Each level puts its own
// name before an error, which so comes to spell out where it stands.
type reader[T any] func(v any) (T, error)

// object reads the fields of a map, and keeps the first error.
type object struct {
	fields map[string]any
	known  []string
	err    error
}

func newObject(v any) *object {
	fields, ok := asMap(v)
	if !ok {
		return &object{err: unexpected(v, "an object with fields")}
	}
	return &object{fields: fields}
}

func asMap(v any) (map[string]any, bool) {
	switch m := v.(type) {
	case map[string]any:
		return m, true
	case map[any]any: // YAML with numbers for keys
		fields := make(map[string]any, len(m))
		for key, value := range m {
			fields[fmt.Sprint(key)] = value
		}
		return fields, len(fields) == len(m)
	}
	return nil, false
}

// optional returns the zero value for a field that is absent.
func optional[T any](o *object, name string, read reader[T]) (value T) {
	o.known = append(o.known, name)
	if v, ok := o.fields[name]; ok && o.err == nil {
		var err error
		if value, err = read(v); err != nil {
			o.err = fmt.Errorf("%s: %w", name, err)
		}
	}
	return value
}

func required[T any](o *object, name string, read reader[T]) T {
	if _, ok := o.fields[name]; !ok && o.err == nil {
		o.err = fmt.Errorf("the field %q is missing", name)
	}
	return optional(o, name, read)
}

// done returns the first error. An unknown field comes before all, as it is
// often a missing one misspelt.
func (o *object) done() error {
	for _, name := range slices.Sorted(maps.Keys(o.fields)) {
		if !slices.Contains(o.known, name) {
			return fmt.Errorf("unknown field %.40q: the fields here are %s", name, strings.Join(o.known, ", "))
		}
	}
	return o.err
}

// record reads an object that has only the fields that read asks for.
func record[T any](read func(*object) T) reader[T] {
	return func(v any) (T, error) {
		o := newObject(v)
		value := read(o)
		return value, o.done()
	}
}

// listOf reads a list of one or more things, each of which errors call noun.
func listOf[T any](noun string, read reader[T]) reader[[]T] {
	return func(v any) ([]T, error) {
		items, ok := v.([]any)
		if !ok {
			return nil, unexpected(v, "a list")
		}
		if len(items) == 0 {
			return nil, fmt.Errorf("has no %s", noun)
		}
		list := make([]T, len(items))
		for i, item := range items {
			var err error
			if list[i], err = read(item); err != nil {
				return nil, fmt.Errorf("%s %d: %w", noun, i, err)
			}
		}
		return list, nil
	}
}

// sameLength reads lists that must be as long as *length, which the first one
// sets if it is 0.
func sameLength[T any](length *int, read reader[[]T]) reader[[]T] {
	return func(v any) ([]T, error) {
		list, err := read(v)
		if *length = cmp.Or(*length, len(list)); err == nil && len(list) != *length {
			err = fmt.Errorf("has %d entries, want %d", len(list), *length)
		}
		return list, err
	}
}

func number(least, most float64) reader[float64] {
	return func(v any) (float64, error) {
		value := math.NaN()
		switch n := v.(type) {
		case float64:
			value = n
		case int:
			value = float64(n)
		case int64:
			value = float64(n)
		case uint64:
			value = float64(n)
		}
		if !(value >= least && value <= most) {
			return 0, unexpected(v, fmt.Sprintf("a number from %v to %v", least, most))
		}
		return value, nil
	}
}

// amount reads a load, cost or capacity, within what package online takes.
var amount = number(0, 1e100)

func wholeNumber(least, most int) reader[int] {
	return func(v any) (int, error) {
		n, err := number(float64(least), float64(most))(v)
		if err != nil || n != math.Trunc(n) {
			return 0, unexpected(v, fmt.Sprintf("a whole number from %d to %d", least, most))
		}
		return int(n), nil
	}
}

func oneOf(names ...string) reader[string] {
	return func(v any) (string, error) {
		s, _ := v.(string)
		for _, name := range names {
			if strings.EqualFold(strings.TrimSpace(s), name) {
				return name, nil
			}
		}
		return "", unexpected(v, "one of "+strings.Join(names, ", "))
	}
}

func unexpected(v any, want string) error {
	var have string
	switch v := v.(type) {
	case nil:
		have = "null"
	case string:
		have = fmt.Sprintf("the text %.40q", v)
	case []any:
		have = "a list"
	case map[string]any, map[any]any:
		have = "an object"
	default:
		have = fmt.Sprint(v)
	}
	return fmt.Errorf("is %s, want %s", have, want)
}
