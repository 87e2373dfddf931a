package balance

import "slices"

// Weight returns that of one of the policy's resources, or 0 for any other.
func (b *Balancer) Weight(resource string) float64 {
	if i := b.policy.index(resource); i >= 0 {
		return b.policy.Resources[i].Weight
	}
	return 0
}

func (p Policy) index(resource string) int {
	return slices.IndexFunc(p.Resources, func(r Resource) bool { return r.Name == resource })
}

// SetWeight gives one of the policy's resources another weight, which must be positive and finite.
func (b *Balancer) SetWeight(resource string, weight float64) {
	i := b.policy.index(resource)
	if i < 0 || b.policy.Resources[i].Weight == weight {
		return
	}
	b.policy.Resources = slices.Clone(b.policy.Resources) // The caller of New, and any Fork, share them.
	b.policy.Resources[i].Weight = weight
	b.whole = newPotential(b.policy, b.fleet)
	b.views, b.limits = nil, nil
}
