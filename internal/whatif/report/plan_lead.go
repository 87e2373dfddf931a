package report

import (
	"fmt"
	"strings"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// lead sets the verdict, the next step and the risks. Limited says that --max-moves ended the plan.
func (p *Plan) lead(in *PlanInput, limited bool) {
	sentences := p.coolingVerdict(limited)
	if p.Savings != nil {
		sentences = p.savingsVerdict(limited)
	}
	p.Verdict = strings.TrimSpace(strings.Join(append(sentences, in.Caveat), " "))
	p.Next = p.nextStep(in)

	p.addRestartRisks(in.Rebalance != nil && in.Rebalance.Surge)
	if p.Savings != nil && p.Freed() > 0 {
		if in.Survive == "" {
			p.risk("No room is kept for the loss of a node or a zone. --survive keeps it.")
		}
		p.risk("GradStable only empties nodes. Nothing is saved until you or an autoscaler remove them.")
	}
	if p.Savings != nil && in.Prices != nil && p.FleetPerHour == nil {
		p.risk("The prices have none of the nodes' instance types, so no money is stated.")
	}
	if p.Before.Use == nil {
		p.risk(byRequestsAlone)
	}
}

func (p *Plan) coolingVerdict(limited bool) []string {
	end := "No further move would help."
	switch {
	case limited:
		end = "More might help: raise --max-moves."
	case p.Further != nil:
		reach := p.byBoth(func(hot5 func(figures.Heat) float64) string { return fmt.Sprintf("%.1f %%", 100*hot5(p.Further.After)) })
		end = fmt.Sprintf("More would gain little: %s would reach %s. --max-moves lists them.", count(p.Further.Moves, "further move"), reach)
	}
	today := "The hottest 5 % of nodes are at " + p.levelOf(p.Before)
	switch {
	case len(p.Moves) > 0:
		change := p.byBoth(func(hot5 func(figures.Heat) float64) string {
			return fmt.Sprintf("from %s to %s", percent(hot5(p.Before)), percent(hot5(p.After)))
		})
		return []string{fmt.Sprintf("With %s, the hottest 5 %% of nodes would go %s.", count(len(p.Moves), "move"), change), end}
	case limited:
		return []string{today + ", and --max-moves allows no move."}
	case p.Further != nil:
		return []string{today + ", and no move is worth its restart.", end}
	}
	return []string{today + ", and no safe move would cool them."}
}

func (p *Plan) savingsVerdict(limited bool) (sentences []string) {
	say := func(format string, args ...any) { sentences = append(sentences, fmt.Sprintf(format, args...)) }
	switch {
	case len(p.Emptied) == 0:
		say("Under a target of %s, no node can go.", percent(p.Target))
	case p.Freed() == 0:
		say("Under a target of %s, moves free no node.", percent(p.Target))
	case p.SavedPerHour != nil:
		say("Under a target of %s, %d of %s can go, which saves %s a month.", percent(p.Target), p.Freed(), count(p.Nodes, "node"), p.Monthly(p.SavedPerHour))
	default:
		say("Under a target of %s, %d of %s can go.", percent(p.Target), p.Freed(), count(p.Nodes, "node"))
	}
	if len(p.AlreadyEmpty) > 0 && p.AlreadyEmptyPerHour != nil {
		say("Already empty, and not counted: %s, at %s a month.", count(len(p.AlreadyEmpty), "node"), p.Monthly(p.AlreadyEmptyPerHour))
	} else if len(p.AlreadyEmpty) > 0 {
		say("Already empty, and not counted: %s.", count(len(p.AlreadyEmpty), "node"))
	}
	if len(p.Unsurvivable) > 0 {
		say("Even with every node, the cluster cannot survive the loss of %s.", someOf(p.Unsurvivable))
	}
	level := p.byBoth(func(hot5 func(figures.Heat) float64) string {
		return fmt.Sprintf("from %s to %s", percent(hot5(p.Before)), percent(hot5(p.After)))
	})
	if len(p.Moves) > 0 {
		say("With %s, the hottest 5 %% of the nodes in use would go %s.", count(len(p.Moves), "move"), level)
	} else {
		say("The hottest 5 %% of the nodes in use are at %s.", p.levelOf(p.Before))
	}
	if len(p.Stuck) > 0 {
		say("%s would stay above the target.", count(len(p.Stuck), "node"))
	}
	added := 0
	for _, w := range p.Wanted {
		added += w.Nodes
	}
	if added > 0 {
		say("The target takes %s.", count(added, "more node"))
	}
	if limited {
		say("More moves would help: raise --max-moves.")
	}
	return sentences
}

func someOf(names []string) string {
	if len(names) == 1 {
		return names[0]
	}
	return fmt.Sprintf("%s, or of %d more", names[0], len(names)-1)
}

func (p *Plan) nextStep(in *PlanInput) string {
	var steps []string
	switch {
	case !in.State.Real:
		return "gradstable plan --live does the same for your own cluster."
	case p.Savings != nil && len(p.Wanted) > 0:
		steps = append(steps, "Add the nodes that are listed below, or raise the target.")
	case len(p.Moves) > 0 && in.Rebalance != nil && in.Rebalance.Mode == config.Evict:
		steps = append(steps, "A scheduler with this configuration makes these moves, within its budget. gradstable status follows them.")
	case len(p.Moves) > 0:
		steps = append(steps, fmt.Sprintf("Watch a dry run, which moves nothing. The chart's values for it are args: {%s}.", dryRunArgs(in)))
	case len(p.Stuck) > 0:
		steps = append(steps, fmt.Sprintf("gradstable explain node/%s says what holds each pod there.", p.Stuck[0].Node))
	case p.Savings == nil:
		steps = append(steps, "--target 85% says how many nodes can go.")
	case len(p.Emptied) > 0:
		steps = append(steps, "Remove the empty nodes.")
	}
	if p.Savings != nil && len(p.Unlocks) > 0 {
		steps = append(steps, fmt.Sprintf("To free %s, %s.", count(p.Unlocks[0].Nodes, "more node"), p.Unlocks[0].Change))
	}
	return strings.Join(steps, " ")
}

// dryRunArgs writes the arguments that a plan's flags stand for.
func dryRunArgs(in *PlanInput) string {
	args := "rebalance: {mode: DryRun"
	if in.Rebalance != nil && in.Rebalance.Surge {
		args += ", surge: true"
	}
	if in.Target > 0 {
		args += fmt.Sprintf("}, consolidate: {target: %.4g%%", 100*in.Target)
	}
	if in.Survive != "" {
		args += ", survive: " + string(in.Survive)
	}
	args += "}"
	if in.State.Usage != nil {
		args += ", usage: {}"
	}
	return args
}
