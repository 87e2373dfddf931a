package figures

// Level is how full one node is, in its fullest resource.
type Level struct {
	Requested float64
	// Used is nil unless use is known.
	Used *float64
}

// Level returns that of one of the tally's nodes, at the present moment.
func (t HeatTally) Level(node string) Level {
	level := Level{Requested: t.requested.fullest(node)}
	if t.used != nil {
		level.Used = new(t.used.fullest(node))
	}
	return level
}

func (t *Tally) fullest(node string) (utilisation float64) {
	n := t.index[node]
	for i := range Resources {
		if has := t.allocatable[n][i]; has > 0 {
			utilisation = max(utilisation, float64(t.requested[n][i])/float64(has))
		}
	}
	return utilisation
}
