package gradstable

import "github.com/gradstable/gradstable/pkg/norms"

// newSymmetric smooths any monotone symmetric norm, as in the paper's main
// theorem. The reduced norm is at most D times larger, so its Ψ at scale ε/D is
// stable against the norm at scale ε, with D times the error.
func newSymmetric(n norms.Norm, dim int, epsilon, delta float64) (Approximation, error) {
	reduced, distortion, err := norms.Reduce(n, dim)
	if err != nil {
		return nil, err
	}
	psi, err := New(reduced, dim, epsilon/distortion, delta)
	if err != nil {
		return nil, err
	}
	g := psi.Guarantee()
	g.Alpha *= distortion
	g.Gamma *= distortion
	return sum{factors: []float64{1}, parts: []Approximation{psi}, guarantee: g}, nil
}
