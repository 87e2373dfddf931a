package balance

import "math"

// A node's score competes with other plugins' scores for what the pod prefers, so
// its scale follows the stock scheduler's: a node that is one percentage point
// hotter than the best loses about one point. Stated preferences then win as
// they do there. Rank adds a few points, to keep near ties in order.
const (
	bestScore  = 100
	heatPoints = 70
	rankPoints = bestScore - heatPoints - 1
)

// Scores returns a score from 0 to 100 for each of the nodes. The cheapest node
// alone gets 100, and no node scores above a cheaper one.
func (r *Ranking) Scores(nodes []int) []int64 { return r.ScoresBy(nodes, Search{}) }

// ScoresBy is Scores in the order of a Search. It ignores Among.
func (r *Ranking) ScoresBy(nodes []int, search Search) []int64 {
	r = r.covering(nodes...)
	order, candidates := r.sorted(nodes, search)
	scores := make([]int64, len(nodes))
	perRank := min(1, rankPoints/float64(len(nodes)))
	for rank, i := range order {
		scores[i] = bestScore
		if rank == 0 {
			continue
		}
		lost := 1 + perRank*float64(rank-1)
		lost -= heatPoints * math.Expm1(-r.hotter(candidates[i], candidates[order[0]])*bestScore/heatPoints)
		scores[i] -= int64(lost)
	}
	return scores
}
