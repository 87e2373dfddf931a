package cli

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

func (o *explainOptions) explainNode(cmd *cobra.Command, name string) error {
	if o.node != "" {
		return errors.New("--node is for a pod; node/NAME names the node already")
	}
	e := &report.NodeExplanation{}
	s, err := o.planningScheduler(cmd, &e.Notes)
	if err != nil {
		return err
	}
	status := newProgress(cmd)
	in, err := o.state(cmd, &s, status)
	if err != nil {
		return err
	}
	if e.Node, err = findNode(in.scenario.Nodes, name); err != nil {
		return err
	}
	prices := o.withOpenCost(cmd, s, in, s.Prices())
	e.Target, e.Notes = s.Target(), append(e.Notes, withoutFinished(in.notes)...)
	if in.caveat != "" {
		e.Risks = []string{in.caveat}
	}
	noteExtenders(s.Config, &e.Notes)
	planning := simulator.Planning{State: in.scenario, Related: in.related, Prices: prices, AssumeOptIn: o.assumeOptIn, Now: time.Now(), Notes: &e.Notes}
	stop := status.show(func() string { return "planning" })
	account, spare, err := simulator.AccountFor(cmd.Context(), s, planning, e.Node)
	if stop(); err != nil {
		return err
	}
	e.Spare = spare
	e.Explain(account)
	return o.output.write(cmd, e)
}

// findNode returns a node's whole name. Tables leave out its domain, so that may be missing.
func findNode(nodes []*v1.Node, name string) (string, error) {
	var found []string
	for _, node := range nodes {
		if node.Name == name {
			return name, nil
		}
		if host, _, _ := strings.Cut(node.Name, "."); host == name {
			found = append(found, node.Name)
		}
	}
	if len(found) != 1 {
		return "", fmt.Errorf("the cluster has no node %q", name)
	}
	return found[0], nil
}
