// Package repair lets GradStable, or the descheduler, cool a hot cluster on a real
// API server. Both start from the same placement, and every pod may move.
package repair

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/internal/whatif/peers"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/manifests"
)

const (
	parallelRequests = 16
	poll             = 100 * time.Millisecond
	// done is how long GradStable must make no move to count as finished: many searches.
	done = 10 * time.Second
)

// A Site is a hot cluster.
type Site struct {
	Cluster *testcluster.Cluster
	keeper  *keeper
}

// Start starts a cluster with a state's nodes and its Fixed pods. The caller must call Stop.
func Start(ctx context.Context, state *scenario.Scenario) (*Site, error) {
	c, err := testcluster.Start(ctx, testcluster.Options{Lean: true})
	if err != nil {
		return nil, err
	}
	group, creating := errgroup.WithContext(ctx)
	group.SetLimit(parallelRequests)
	for _, node := range state.Nodes {
		group.Go(func() error {
			_, err := c.Client.CoreV1().Nodes().Create(creating, node.DeepCopy(), metav1.CreateOptions{})
			return err
		})
	}
	s := &Site{Cluster: c}
	if err = group.Wait(); err == nil {
		s.keeper, err = newKeeper(ctx, c.Client, state)
	}
	if err != nil {
		c.Stop()
		return nil, err
	}
	return s, nil
}

// Stop ends the cluster.
func (s *Site) Stop() {
	s.keeper.stop()
	s.Cluster.Stop()
}

// Rebalance runs GradStable until it has made so many moves, or finds no more. It
// calls watch at the start and after each move.
func (s *Site) Rebalance(ctx context.Context, moves int, watch func(Outcome)) error {
	outcome, err := s.keeper.reset(ctx, profile)
	if err != nil {
		return err
	}
	watch(outcome)
	args := fmt.Sprintf("args: {rebalance: {mode: Evict, maxMovesPerHour: %d, interval: 200ms, minPodAge: 0s, moveOnlyReplicas: true, ownerKinds: [%s]}}", moves, ownerKind)
	// The record of moves goes beside the lease, whose own namespace does not exist here.
	config := bytes.Replace(bytes.Replace(manifests.SchedulerConfig, []byte("args: {}"), []byte(args), 1), []byte("gradstable-system"), []byte(v1.NamespaceDefault), 1)
	scheduler, err := s.Cluster.StartScheduler(ctx, testcluster.SchedulerOptions{Config: config})
	if err != nil {
		return err
	}
	defer scheduler.Stop()
	for last := time.Now(); outcome.Evictions < moves && time.Since(last) < done; {
		next, err := s.keeper.settle(ctx)
		if err != nil {
			return err
		}
		if next.Evictions > outcome.Evictions {
			outcome, last = next, time.Now()
			watch(outcome)
		}
	}
	return scheduler.Err()
}

// Thresholds are LowNodeUtilization's, in percent, for CPU, memory and disk alike.
type Thresholds struct{ Low, Target int }

const deschedulerPolicy = `apiVersion: descheduler/v1alpha2
kind: DeschedulerPolicy
maxNoOfPodsToEvictTotal: %[3]d
profiles:
  - name: cool
    pluginConfig:
      - {name: DefaultEvictor, args: {nodeFit: true}}
      - name: LowNodeUtilization
        args:
          thresholds: {cpu: %[1]d, memory: %[1]d, ephemeral-storage: %[1]d}
          targetThresholds: {cpu: %[2]d, memory: %[2]d, ephemeral-storage: %[2]d}
    plugins: {balance: {enabled: [LowNodeUtilization]}}
`

// Deschedule runs a descheduler beside the stock scheduler, a round at a time, until a
// round evicts nothing or so many pods have been evicted. It calls watch after each round.
func (s *Site) Deschedule(ctx context.Context, binary string, t Thresholds, evictions int, watch func(Outcome)) error {
	outcome, err := s.keeper.reset(ctx, v1.DefaultSchedulerName)
	if err != nil {
		return err
	}
	scheduler, err := s.Cluster.StartScheduler(ctx, testcluster.SchedulerOptions{Config: peers.Stock})
	if err != nil {
		return err
	}
	defer scheduler.Stop()
	policy := filepath.Join(s.Cluster.Dir, "descheduler.yaml")
	for before := -1; before < outcome.Evictions && outcome.Evictions < evictions; watch(outcome) {
		before = outcome.Evictions
		if err := os.WriteFile(policy, fmt.Appendf(nil, deschedulerPolicy, t.Low, t.Target, evictions-before), 0o600); err != nil {
			return err
		}
		round := exec.CommandContext(ctx, binary, "--kubeconfig="+s.Cluster.Kubeconfig, "--policy-config-file="+policy,
			"--secure-port=0", "--disable-metrics", "--client-connection-qps=1000", "--client-connection-burst=1000")
		if output, err := round.CombinedOutput(); err != nil {
			return fmt.Errorf("%s: %w\n%s", binary, err, output)
		}
		if outcome, err = s.keeper.settle(ctx); err != nil {
			return err
		}
	}
	return scheduler.Err()
}
