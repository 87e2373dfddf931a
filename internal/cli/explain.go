package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

type explainOptions struct {
	planOptions
	node string
	top  int
}

func newExplainCommand() *cobra.Command {
	o := &explainOptions{}
	cmd := &cobra.Command{
		Use:   "explain POD | node/NAME",
		Short: "Say where a pod would go and whether it may move, or why a node is hot, spare or kept",
		Long: `For a pod, run one scheduling cycle, and show the best nodes and their costs. If
it runs, also say whether it may move. For a node, say whether it is hot, spare
or kept, and what a plan does with each of its pods.

POD is NAME or NAMESPACE/NAME of a pod in the cluster, a file with one pod, or -
for standard input. The cluster is the live one, or the files given with -f.

A node's cost is ΔΨ, the rise of the smoothed cluster-wide objective, plus
headroom, the price of room that it would take from larger pods. Its score adds
up GradStable's and the other plugins'; "-" means that it needed none.`,
		Example: `  gradstable explain -n shop web-7d4b9c-x2x9k --node worker-12
  gradstable explain pod.yaml -f cluster.json --config mine.yaml
  gradstable explain node/worker-12 --target 85%`,
		Args:              oneArgument("a pod's name or file, or node/NAME"),
		ValidArgsFunction: o.completeNames("pods"),
		RunE:              func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&o.node, "node", "", "Also say why this node ranks lower or is filtered out")
	flags.IntVar(&o.top, "top", 5, "Number of nodes to show")
	flags.StringVar(&o.config, "config", "", configHelp)
	flags.Var(&o.target, "target", "Explain as with this consolidate.target, such as 85%")
	flags.BoolVar(&o.surge, "surge", false, "Explain as with rebalance.surge")
	flags.BoolVar(&o.assumeOptIn, "assume-opt-in", false, "Judge moves as if every namespace had opted in to GradStable")
	flags.StringVar(&o.profile, "profile", "", "Profile of the configuration (default: the pod's, or the first with GradStable)")
	o.output.addFlag(cmd)
	o.addFlags(cmd, true)
	o.addUseFlag(cmd)
	complete(cmd, "config", objectFiles)
	complete(cmd, "node", o.completeNames("nodes"))
	complete(cmd, "namespace", o.completeNames("namespaces"))
	return cmd
}

func (o *explainOptions) run(cmd *cobra.Command, target string) error {
	if o.top < 1 {
		return errors.New("--top must be at least 1")
	}
	if kind, name, _ := strings.Cut(target, "/"); (kind == "node" || kind == "nodes") && !isPodFile(target) {
		return o.explainNode(cmd, name)
	}
	return o.explainPod(cmd, target)
}

func (o *explainOptions) explainPod(cmd *cobra.Command, target string) error {
	e := &report.Explanation{}
	s, err := o.configured(cmd, simulator.GradStable, &e.Notes)
	if err != nil {
		return err
	}
	snap, pod, existing, err := o.readPod(cmd, target, e)
	if err != nil {
		return err
	}
	if o.node != "" {
		if o.node, err = findNode(snap.Nodes, o.node); err != nil {
			return fmt.Errorf("--node: %w", err)
		}
	}
	if s, err = o.withFlags(s, pod.Spec.SchedulerName); err != nil {
		return err
	}
	e.Pod, e.Requests = snapshot.Name(pod), scenario.Size(pod)
	if pod.Spec.SchedulerName != s.Profile {
		e.Notes.Add(fmt.Sprintf("This is for the scheduler %q, but the pod asks for another", s.Profile), pod.Spec.SchedulerName)
	}
	for _, gate := range pod.Spec.SchedulingGates {
		e.Notes.Add("Scheduling gates hold the pod back", gate.Name)
	}
	noteExtenders(s.Config, &e.Notes)
	running := *pod // What it uses today is its own, not its node's.
	running.Spec.NodeName = e.RunsOn
	use, err := o.readUse(cmd, []simulator.Scheduler{s}, usage.Cluster{Nodes: snap.Nodes, Pods: append(slices.Clip(snap.Pods), &running)}, &e.Notes)
	if err != nil {
		return err
	}
	if use == nil && s.UsageArgs() != nil {
		e.Notes.Add(withoutUse, s.Profile)
	}
	decision, err := simulator.Explain(cmd.Context(), s, snap, use, snap.Placeable(pod, &e.Notes))
	if err != nil {
		return err
	}
	if e.RunsOn != "" {
		snap.Pods = append(snap.Pods, existing)
		planning := simulator.Planning{State: snap.State(""), Related: snap.Related, AssumeOptIn: o.assumeOptIn, Now: time.Now(), Notes: &e.Notes}
		mobility, err := simulator.MobilityOf(cmd.Context(), s, planning, e.Pod)
		if err != nil {
			return err
		}
		e.Mobility = report.NewMobility(mobility, s.RebalanceArgs())
	}
	e.Explain(decision, o.top, o.node)
	return o.output.write(cmd, e)
}

// isPodFile tells a file from a pod's name, which may hold dots too: "web.json" is a file only if there is one.
func isPodFile(target string) bool {
	info, err := os.Stat(target)
	return target == stdinPath || err == nil && !info.IsDir() && (snapshot.IsObjectFile(target) || strings.Contains(target, "/"))
}

// readPod returns the pod, the cluster's own of that name if it has one, and the cluster without that.
func (o *explainOptions) readPod(cmd *cobra.Command, target string, e *report.Explanation) (snap *snapshot.Snapshot, pod, existing *v1.Pod, err error) {
	name := podName(target, o.namespace())
	var fromFile []*v1.Pod
	if isPodFile(target) {
		file, err := readObjects(cmd, []string{target}, o.namespace())
		if err != nil {
			return nil, nil, nil, err
		}
		if len(file.Pods) != 1 {
			return nil, nil, nil, fmt.Errorf("%s: has %d unfinished pods; want exactly one object of kind Pod", target, len(file.Pods))
		}
		pod, name, e.Notes = file.Pods[0], snapshot.Name(file.Pods[0]), append(e.Notes, file.Notes...)
		fromFile = file.Pods
	}
	snap, where, err := o.read(cmd, newProgress(cmd), fromFile...)
	if err != nil {
		return nil, nil, nil, err
	}
	existing = snap.Remove(name)
	if existing != nil {
		e.RunsOn = existing.Spec.NodeName
	}
	if pod = cmp.Or(pod, existing); pod == nil {
		return nil, nil, nil, fmt.Errorf("%s has no unfinished pod %s, and there is no such file", where, name)
	}
	snap.Pods = append(snap.Pods, pod)
	snap.InferRelated()
	snap.Remove(name)
	e.Notes = append(e.Notes, withoutFinished(snap.Notes)...)
	return snap, pod, existing, nil
}

// withoutFinished drops the note on finished pods. They are no load, so they explain nothing.
func withoutFinished(notes note.List) note.List {
	return slices.DeleteFunc(notes, func(n note.Note) bool { return n.What == snapshot.Finished })
}

// podName turns NAME, pod/NAME or NAMESPACE/NAME into namespace/name.
func podName(target, namespace string) string {
	switch prefix, name, ok := strings.Cut(target, "/"); {
	case !ok:
		return namespace + "/" + target
	case prefix == "pod" || prefix == "pods":
		return namespace + "/" + name
	}
	return target
}
