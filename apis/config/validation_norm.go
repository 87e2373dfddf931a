package config

import (
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

// Validate returns what is wrong with the norm, which stands at path.
func (n *Norm) Validate(path *field.Path) field.ErrorList {
	if n == nil {
		return field.ErrorList{field.Required(path, "such as {type: LInf}")}
	}
	return n.validate(path, false)
}

func (n *Norm) validate(path *field.Path, isPart bool) field.ErrorList {
	types := []NormType{LInf, Lp, TopK, Ordered}
	if !isPart {
		types = append(types, Max, Orlicz)
	}
	if !slices.Contains(types, n.Type) {
		return field.ErrorList{field.NotSupported(path.Child("type"), n.Type, types)}
	}
	errs := n.validateFieldsBelong(path, isPart)
	errs = append(errs, within(path.Child("weight"), n.Weight, minWeight, maxWeight)...)
	switch n.Type {
	case LInf:
	case Lp:
		if n.P == nil {
			errs = append(errs, field.Required(path.Child("p"), fmt.Sprintf("must be from 1 to %d", maxP)))
		}
		errs = append(errs, within(path.Child("p"), n.P, 1, maxP)...)
	case TopK:
		const allowed = `must be a number of nodes from 1 up, or a percentage above 0% and at most 100%, such as "5%"`
		if n.K == nil {
			errs = append(errs, field.Required(path.Child("k"), allowed))
		} else if _, ok := n.K.count(1); !ok {
			errs = append(errs, field.Invalid(path.Child("k"), n.K, allowed))
		}
	case Ordered:
		errs = append(errs, validateWeights(path.Child("weights"), n.Weights)...)
	case Max:
		if len(n.Of) == 0 || len(n.Of) > maxParts {
			return append(errs, field.Invalid(path.Child("of"), len(n.Of), fmt.Sprintf("must list from 1 to %d norms", maxParts)))
		}
		for i := range n.Of {
			errs = append(errs, n.Of[i].validate(path.Child("of").Index(i), true)...)
		}
	case Orlicz:
		if functions := []OrliczFunction{Huber, Exponential}; !slices.Contains(functions, n.Function) {
			errs = append(errs, field.NotSupported(path.Child("function"), n.Function, functions))
		}
		errs = append(errs, within(path.Child("threshold"), n.Threshold, minShape, maxShape)...)
		errs = append(errs, within(path.Child("rate"), n.Rate, minShape, maxShape)...)
	}
	return errs
}

// validateFieldsBelong refuses the fields of other types, which would have no effect.
func (n *Norm) validateFieldsBelong(path *field.Path, isPart bool) field.ErrorList {
	var errs field.ErrorList
	for _, f := range []struct {
		name         string
		set, belongs bool
		owner        string
	}{
		{"p", n.P != nil, n.Type == Lp, "type Lp"},
		{"k", n.K != nil, n.Type == TopK, "type TopK"},
		{"weights", n.Weights != nil, n.Type == Ordered, "type Ordered"},
		{"of", n.Of != nil, n.Type == Max, "type Max"},
		{"weight", n.Weight != nil, isPart, "a part of a Max"},
		{"function", n.Function != "", n.Type == Orlicz, "type Orlicz"},
		{"threshold", n.Threshold != nil, n.Function == Huber, "function Huber"},
		{"rate", n.Rate != nil, n.Function == Exponential, "function Exponential"},
	} {
		if f.set && !f.belongs {
			errs = append(errs, field.Forbidden(path.Child(f.name), "only for "+f.owner))
		}
	}
	return errs
}

func validateWeights(path *field.Path, weights []float64) field.ErrorList {
	// Only the ratios of the weights matter, so this range costs nothing.
	const least, most = 1e-9, 1e9
	if len(weights) == 0 || len(weights) > maxWeights {
		return field.ErrorList{field.Invalid(path, len(weights), fmt.Sprintf("must list from 1 to %d weights", maxWeights))}
	}
	errs := within(path.Index(0), &weights[0], least, most)
	for i := 1; i < len(weights); i++ {
		if !(weights[i] >= 0 && weights[i] <= weights[i-1]) {
			errs = append(errs, field.Invalid(path.Index(i), weights[i],
				fmt.Sprintf("must be from 0 to %v: weights go from the hottest node down and must not rise", weights[i-1])))
		}
	}
	return errs
}
