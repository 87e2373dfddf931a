package config

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/json"
	"sigs.k8s.io/yaml"
)

// Decode reads the arguments that the scheduler hands to a plugin, which may be
// nil. It refuses unknown and repeated fields, fills in the defaults and validates.
func Decode(obj runtime.Object) (*GradStableArgs, error) {
	args := &GradStableArgs{}
	if obj != nil {
		unknown, ok := obj.(*runtime.Unknown)
		if !ok {
			return nil, fmt.Errorf("%s: got arguments of type %T", Kind, obj)
		}
		if err := unmarshal(unknown.Raw, args); err != nil {
			return nil, fmt.Errorf("%s: %w", Kind, err)
		}
	}
	args.setDefaults()
	if errs := args.validate(); len(errs) > 0 {
		return nil, fmt.Errorf("%s: %w", Kind, errs.ToAggregate())
	}
	return args, nil
}

func unmarshal(raw []byte, args *GradStableArgs) error {
	data, err := yaml.YAMLToJSONStrict(raw)
	if err != nil {
		return err
	}
	strict, err := json.UnmarshalStrict(data, args)
	if err != nil {
		return err
	}
	var messages []string
	for _, err := range strict {
		message := err.Error()
		if fieldErr, ok := errors.AsType[json.FieldError](err); ok {
			message += ": the fields here are " + strings.Join(fieldsBeside(fieldErr.FieldPath()), ", ")
		}
		messages = append(messages, message)
	}
	if messages != nil {
		return errors.New(strings.Join(messages, "; "))
	}
	return nil
}

// fieldsBeside lists the fields of the object that holds the field at path.
func fieldsBeside(path string) []string {
	holder := reflect.TypeFor[GradStableArgs]()
	if strings.HasPrefix(path, "norm.") || strings.Contains(path, "].norm.") {
		holder = reflect.TypeFor[Norm]()
	} else if strings.HasPrefix(path, "consolidate.") {
		holder = reflect.TypeFor[Consolidate]()
	} else if strings.HasPrefix(path, "resources[") {
		holder = reflect.TypeFor[Resource]()
	} else if strings.HasPrefix(path, "usage.") {
		holder = reflect.TypeFor[Usage]()
	} else if strings.HasPrefix(path, "rebalance.windows[") {
		holder = reflect.TypeFor[Window]()
	} else if strings.HasPrefix(path, "rebalance.") {
		holder = reflect.TypeFor[Rebalance]()
	}
	var names []string
	for field := range holder.Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" {
			names = append(names, name)
		}
	}
	return names
}
