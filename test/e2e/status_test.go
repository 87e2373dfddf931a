package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/report"
)

// readerRole returns the role that docs/cli.md gives, without the rules that name some resource.
func (e *env) readerRole(without ...string) string {
	e.t.Helper()
	manual, err := os.ReadFile("../../docs/cli.md")
	e.must(err)
	_, role, _ := strings.Cut(string(manual), "```yaml\n")
	role, _, _ = strings.Cut(role, "```")
	return strings.Join(slices.DeleteFunc(strings.Split(role, "\n"), func(line string) bool {
		return slices.ContainsFunc(without, func(resource string) bool { return strings.Contains(line, resource) })
	}), "\n")
}

func (e *env) awaitStatus(kubeconfig string, holds func(*report.Status) bool) (status *report.Status) {
	e.t.Helper()
	e.eventually(func() error {
		output, err := e.gradstable(kubeconfig, "status", "-o", "json")
		if err != nil {
			return err
		}
		status = &report.Status{}
		if e.must(json.Unmarshal([]byte(output), status)); !holds(status) {
			return fmt.Errorf("the status is %s", output)
		}
		return nil
	})
	return status
}

func ofType(name string) func(*v1.Node) {
	return func(node *v1.Node) { node.Labels[v1.LabelInstanceTypeStable] = name }
}

const pricedTarget = "consolidate: {target: 80%, prices: {large: 0.5}}"

func TestStatusAndExplainFollowAMove(t *testing.T) {
	e := newRunningEnv(t)
	e.apply(strings.NewReader(fmt.Sprintf(readerRBAC, e.namespace)))
	e.apply(strings.NewReader(e.readerRole()))
	reader, err := e.cluster.ServiceAccountKubeconfig(e.ctx, e.namespace, "reader")
	e.must(err)
	wantText := func(command string, wants ...string) {
		t.Helper()
		output, err := e.gradstable(reader, strings.Fields(command)...)
		e.must(err)
		for _, want := range wants {
			e.wantMention(strings.Join(strings.Fields(output), " "), want)
		}
	}
	if output, err := e.gradstable(reader, "status"); err == nil || !strings.Contains(output, "GradStable is not installed") {
		t.Errorf("with nothing installed (%v): %s", err, output)
	}

	r := rebalancing(e)
	nodes := r.addNodes(2, "cpu=10 memory=64Gi", ofType("large"))
	r.awaitRunning(r.load("cpu=1", nodes[0])...) // No controller would replace this one.
	r.deploy("web", 1, r.pod("cpu=1", neverReady))
	r.bind("web", nodes[1])
	r.admit("web", 1)
	r.awaitReady("web")
	web := r.replicas("web")[0].Name
	r.applyShipped("namespace.yaml")
	r.pause(true)
	r.start("mode: Evict, surge: true, minPodAge: 0s", pricedTarget)

	status := r.awaitStatus(reader, func(s *report.Status) bool { return s.Rebalance.Lately.LastPause != nil })
	if c := status.Consolidate; !slices.Equal(c.Spare, nodes[1:]) || *c.PerHour != 0.5 || len(status.Unread) > 0 {
		t.Errorf("got %+v, and %q unread", c, status.Unread)
	}
	r.awaitMetric("spare_cost_per_hour", "", 0.5)
	r.awaitMetric("fleet_cost_per_hour", "", 1)
	wantText("status", "Moves are paused.", "10 left of 10 moves", "1 node, at 365 a month")
	wantText("plan", "1 of 2 nodes can go, which saves 365 a month", "configuration that is installed")
	wantText("simulate --live", "the nodes in use have 50 % of the fleet's CPU", "configuration that is installed")
	wantText("explain -n "+e.namespace+" "+web, "It may move, and its replacement would start first.")
	wantText("explain node/"+nodes[0], "It is kept", "no controller would replace it")
	wantText("explain node/"+nodes[1], "It is spare", "It can go after 1 move.", "moves to "+nodes[0])

	// The replacement is not Ready until it is let in, so the move stays in progress.
	r.pause(false)
	status = r.awaitStatus(reader, func(s *report.Status) bool { return len(s.Rebalance.InProgress) == 1 })
	if m := status.Rebalance.InProgress[0]; m.Pod != e.namespace+"/"+web || m.From != nodes[1] || m.To != nodes[0] || !m.Surge || m.Overdue {
		t.Errorf("got the move %+v", m)
	}
	wantText("status", "GradStable is moving 1 pod.", "replacement first")
	r.admitAll()
	r.awaitStatus(reader, func(s *report.Status) bool {
		m := s.Rebalance
		return len(m.InProgress) == 0 && m.Lately.Moved == 1 && *m.Budget == 9
	})
	wantText("status", "none is moving now", "1 moved, 0 failed", "is Ready on "+nodes[0])

	r.crash()
	wantText("status", "No replica of GradStable leads")

	e.apply(strings.NewReader(e.readerRole("events", "leases")))
	r.awaitStatus(reader, func(s *report.Status) bool { return len(s.Unread) == 3 && s.Leader == nil && s.Rebalance.Budget == nil })
	wantText("status", "Whether it does could not be read", "The latest moves could not be read: events is forbidden", "Mode: Evict")
}

func TestPrometheusShowsMovesAndTheSaving(t *testing.T) {
	needPrometheus(t)
	e := newEmbeddedEnv(t)
	m := e.newMeters()
	e.load("cpu=1", e.addNodes(2, "cpu=10 memory=64Gi", ofType("large"), m.serve)[0])
	scheduler := e.useChart(chartValues("mode: DryRun", pricedTarget))
	targets := e.file("targets.json", fmt.Sprintf(`[{"targets": [%q]}]`, strings.TrimPrefix(scheduler.URL, "https://")))
	server := "http://" + e.startPrometheus(m, targets).Address + "/prefix"
	e.wantDashboardData(server, true)
	e.eventually(func() error { return hasData(server, "gradstable_spare_cost_per_hour == 0.5") })
}
