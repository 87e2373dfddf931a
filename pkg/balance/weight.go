package balance

import "slices"

// SetWeight gives one of the policy's resources another weight, which must be positive and finite.
func (b *Balancer) SetWeight(resource string, weight float64) {
	i := slices.IndexFunc(b.policy.Resources, func(r Resource) bool { return r.Name == resource })
	if i < 0 || b.policy.Resources[i].Weight == weight {
		return
	}
	b.policy.Resources = slices.Clone(b.policy.Resources) // The caller of New, and any Fork, share them.
	b.policy.Resources[i].Weight = weight
	b.whole = newPotential(b.policy, b.fleet)
	b.views, b.limits = nil, nil
}
