package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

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
	source
	node, config, profile string
	top                   int
	output                format
}

func newExplainCommand() *cobra.Command {
	o := &explainOptions{}
	cmd := &cobra.Command{
		Use:   "explain POD",
		Short: "Show where GradStable would place a pod now, and why",
		Long: `Run one scheduling cycle for a pod, and show the best nodes and their costs.

POD is NAME or NAMESPACE/NAME of a pod in the cluster, a file with one pod, or -
for standard input. The cluster is the live one, or the files given with -f.

A node's cost is ΔΨ, the rise of the smoothed cluster-wide objective, plus
headroom, the price of room that it would take from larger pods. Its score adds
up GradStable's and the other plugins'; "-" means that it needed none.`,
		Example: `  gradstable explain -n shop web-7d4b9c-x2x9k --node worker-12
  gradstable explain pod.yaml -f cluster.json --config mine.yaml`,
		Args:              oneArgument("a pod's name or file"),
		ValidArgsFunction: o.completeNames("pods"),
		RunE:              func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&o.node, "node", "", "Also say why this node ranks lower or is filtered out")
	flags.IntVar(&o.top, "top", 5, "Number of nodes to show")
	flags.StringVar(&o.config, "config", "", "KubeSchedulerConfiguration `file` (default: the shipped one)")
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
	s, err := simulator.Builtin(simulator.GradStable)
	if o.config != "" {
		s.Config, _, err = readConfig(cmd, o.config)
	}
	if err != nil {
		return err
	}
	e := &report.Explanation{}
	snap, pod, err := o.readPod(cmd, target, e)
	if err != nil {
		return err
	}
	if o.node != "" && !slices.ContainsFunc(snap.Nodes, func(n *v1.Node) bool { return n.Name == o.node }) {
		return fmt.Errorf("--node: the cluster has no node %q", o.node)
	}
	if s.Profile, err = o.pickProfile(s, pod); err != nil {
		return err
	}
	e.Pod, e.Requests = snapshot.Name(pod), scenario.Size(pod)
	if pod.Spec.SchedulerName != s.Profile {
		e.Notes.Add(fmt.Sprintf("explained for the scheduler %q, but the pod asks for another", s.Profile), pod.Spec.SchedulerName)
	}
	for _, gate := range pod.Spec.SchedulingGates {
		e.Notes.Add("scheduling gates that hold the pod back", gate.Name)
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
	e.Explain(decision, o.top, o.node)
	return o.output.write(cmd, e)
}

// readPod returns the pod, and the cluster without it.
func (o *explainOptions) readPod(cmd *cobra.Command, target string, e *report.Explanation) (snap *snapshot.Snapshot, pod *v1.Pod, err error) {
	name := podName(target, o.namespace())
	var fromFile []*v1.Pod
	// A pod's name may hold dots too, so "web.json" is a file only if there is one.
	info, err := os.Stat(target)
	if target == stdinPath || err == nil && (!info.IsDir() && (snapshot.IsObjectFile(target) || strings.Contains(target, "/"))) {
		file, err := readObjects(cmd, []string{target}, o.namespace())
		if err != nil {
			return nil, nil, err
		}
		if len(file.Pods) != 1 {
			return nil, nil, fmt.Errorf("%s: has %d unfinished pods; want exactly one object of kind Pod", target, len(file.Pods))
		}
		pod, name, e.Notes = file.Pods[0], snapshot.Name(file.Pods[0]), file.Notes
		fromFile = file.Pods
	}
	snap, where, err := o.read(cmd, newProgress(cmd), fromFile...)
	if err != nil {
		return nil, nil, err
	}
	existing := snap.Remove(name)
	if existing != nil {
		e.RunsOn = existing.Spec.NodeName
	}
	if pod = cmp.Or(pod, existing); pod == nil {
		return nil, nil, fmt.Errorf("%s has no unfinished pod %s, and there is no such file", where, name)
	}
	snap.Pods = append(snap.Pods, pod)
	snap.InferRelated()
	snap.Remove(name)
	// Finished pods are no load, so they have no bearing here.
	e.Notes = append(e.Notes, slices.DeleteFunc(snap.Notes, func(n note.Note) bool { return n.What == snapshot.Finished })...)
	return snap, pod, nil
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

func (o *explainOptions) pickProfile(s simulator.Scheduler, pod *v1.Pod) (string, error) {
	var usable []string
	for _, profile := range s.Config.Profiles {
		if s.Profile = profile.SchedulerName; s.UsesGradStable() {
			usable = append(usable, s.Profile)
		}
	}
	switch wanted := cmp.Or(o.profile, pod.Spec.SchedulerName); {
	case len(usable) == 0:
		return "", fmt.Errorf("%s: no profile enables GradStable", o.config)
	case slices.Contains(usable, wanted):
		return wanted, nil
	case o.profile != "":
		return "", fmt.Errorf("--profile %s: the profiles that enable GradStable are %s", o.profile, strings.Join(usable, ", "))
	}
	return usable[0], nil
}
