// Package bandit holds the bandit algorithms of Kesselheim, Molinaro and
// Singla, "Online and Bandit Algorithms Beyond ℓp Norms" (SODA 2023): choose
// an action, then observe what it earned and what it cost.
//
// A cost is a vector, and what counts is a norm of the sum of all costs.
// [Knapsacks] earns as much as it can while that norm stays within a budget;
// [VectorCosts] keeps the norm small. Both price each resource at ∇Ψ of the
// load so far, where Ψ is a gradient-stable approximation of the norm. That
// turns the vector into one number, which an ordinary [Learner] can handle.
//
// A seed fixes every choice. No type here is safe for concurrent use.
package bandit
