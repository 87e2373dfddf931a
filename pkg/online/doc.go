// Package online holds the online algorithms of Kesselheim, Molinaro and
// Singla, "Online and Bandit Algorithms Beyond ℓp Norms" (SODA 2023): one job
// in, one decision out, never revised.
//
// Greedy on a norm itself can end a factor m from the optimum, because the norm
// ignores a machine until it is among the most loaded. [LoadBalancer] is greedy
// on a gradient-stable approximation Ψ instead, and ends within O(α+γ) of the
// optimum: O(log m) for ℓp, O(log² m) for any monotone symmetric norm.
// [VectorScheduler], [Placement] and [Assignment] reduce their problems to it.
//
// A job that is refused with an error changes nothing. No type here is safe
// for concurrent use. Loads and costs may be from 0 to 1e100; capacities, an
// estimate and the sharpness from 1e-100 to 1e100; and the optimum of an
// [Assignment] from 1e-290 to 1e290.
//
// Each type has a test against brute force, named after it. Beside those,
// TestLoadBalancerIsGreedyOnPsi and TestTrapSeparatesPsiFromLazyGreedy hold the theorem.
//
// # Where the code differs from the paper
//
// Guess-and-double keeps its loads when it doubles; [LoadBalancer] has the proof.
// The O(log m) bound on a [Placement]'s overload needs an estimate of OPT. Without
// one, each doubling may add that much again.
//
// # Speed
//
// A job costs a few passes over the machines, plus a time that follows the entries of
// its options. With a Ψ of your own or a norms.Matrix, each option that the gradient
// cannot rule out costs a pass. So does an option of an [Assignment], or one with several
// entries under a norms.Symmetric or norms.Gauge, until one is found that fits the
// estimate. BenchmarkRouting sets a job against evaluating its every option.
package online
