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
// for concurrent use.
package online
