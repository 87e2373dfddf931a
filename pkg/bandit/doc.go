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
// A seed fixes every choice. No type here is safe for concurrent use. Rewards and
// costs lie between 0 and 1. TestRegret holds the learners to their bounds, and
// the tests named AgainstBestMixture and RoundByHand the two problems.
//
// # Constants
//
// The default constants are tuned, and have no proof. [Paper] selects the proof's. With
// c the largest cost seen:
//
//	                  paper                  tuned
//	Knapsacks, λ      OPT/(6e⁵(α+γ)B)        OPT/(2B)
//	  OPT unknown     a random power of two  λ follows the pace of spending
//	Knapsacks, ε      4(α+γ)/B               3/√(B·c·‖1‖)
//	VectorCosts, ε    1/(4·OPT + 4‖1‖)       3/(c·‖1‖·√T)
//	δ                 1/4 and 1/8            0.9, with ∇Ψ rescaled to the norm's slope
//	learning rate     the regret bound's     6 times that, in units of the largest seen
//
// # Where the code differs from the paper
//
// [Knapsacks] stops before a round could overdraw the budget, not after one has.
// For [VectorCosts], δ is 1/8 as in the proof; the theorem's statement says 1/4.
package bandit
