package testcluster

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/prometheus/procfs"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/yaml"
)

// schedulerQPS replaces a configuration's limit on API requests. It is
// out of reach, so that schedulers are compared and not their rate limits.
const schedulerQPS = int64(10_000)

// SchedulerOptions says which scheduler to run, and how.
type SchedulerOptions struct {
	// Binary takes kube-scheduler's flags. The default is bin/scheduler.
	Binary string
	// Config is a KubeSchedulerConfiguration. Its kubeconfig and its
	// leaderElect are replaced.
	Config []byte
	// RateLimited keeps Config's limit on API requests, which is otherwise lifted.
	RateLimited bool
	// Kubeconfig is the scheduler's identity. The default is the administrator.
	Kubeconfig string
	// LeaderElect has the scheduler wait for the lease that Config names.
	LeaderElect bool
	// Flags are added to the command line.
	Flags []string
}

// A Scheduler is a running scheduler process.
type Scheduler struct {
	// URL is where it serves /metrics and its probes, with the certificate
	// that the cluster's Config trusts.
	URL string

	process *process
}

// StartScheduler starts a scheduler and waits until it has read the cluster's
// state. If it refuses to start, the error ends with its output. The context
// bounds the start only; the caller must call Stop.
func (c *Cluster) StartScheduler(ctx context.Context, options SchedulerOptions) (_ *Scheduler, err error) {
	if options.Binary == "" {
		if options.Binary, err = Binary("scheduler"); err != nil {
			return nil, err
		}
	}
	options.Kubeconfig = cmp.Or(options.Kubeconfig, c.Kubeconfig)
	config, err := options.connectedConfig()
	if err != nil {
		return nil, fmt.Errorf("reading the scheduler's configuration: %w", err)
	}
	port, err := FreePort()
	if err != nil {
		return nil, err
	}
	configFile := c.path("scheduler-" + port + ".yaml")
	if err := os.WriteFile(configFile, config, 0o600); err != nil {
		return nil, err
	}
	client, err := rest.HTTPClientFor(rest.AnonymousClientConfig(c.Config))
	if err != nil {
		return nil, err
	}

	flags := append([]string{
		"--config=" + configFile,
		"--bind-address=" + loopback,
		"--secure-port=" + port,
		"--tls-cert-file=" + c.path(certificateFile),
		"--tls-private-key-file=" + c.path(certificateKeyFile),
		"--authentication-kubeconfig=" + options.Kubeconfig,
		"--authorization-kubeconfig=" + options.Kubeconfig,
	}, options.Flags...)
	s := &Scheduler{URL: "https://" + net.JoinHostPort(loopback, port)}
	if s.process, err = startProcess("the scheduler", options.Binary, flags, nil, dieWithParent()); err != nil {
		return nil, err
	}
	if err := s.process.await(ctx, func(ctx context.Context) error { return s.ready(ctx, client) }); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

// connectedConfig returns Config, pointed at the cluster. It is edited as
// plain YAML so that a mistake in it is the scheduler's to report.
func (o SchedulerOptions) connectedConfig() ([]byte, error) {
	config := map[string]any{}
	if err := yaml.Unmarshal(o.Config, &config); err != nil {
		return nil, err
	}
	if !o.RateLimited {
		config["clientConnection"] = map[string]any{"qps": schedulerQPS, "burst": schedulerQPS}
	}
	if err := unstructured.SetNestedField(config, o.Kubeconfig, "clientConnection", "kubeconfig"); err != nil {
		return nil, err
	}
	if err := unstructured.SetNestedField(config, o.LeaderElect, "leaderElection", "leaderElect"); err != nil {
		return nil, err
	}
	return yaml.Marshal(config)
}

func (s *Scheduler) ready(ctx context.Context, client *http.Client) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.URL+"/readyz", nil)
	if err != nil {
		return err
	}
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	if err := response.Body.Close(); err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("/readyz answered %s", response.Status)
	}
	return nil
}

// Stop kills the scheduler, as a crash would: it does not release its lease.
func (s *Scheduler) Stop() { s.process.kill() }

// Log returns all that the scheduler has printed.
func (s *Scheduler) Log() string { return s.process.output() }

// Done is closed when the scheduler has ended.
func (s *Scheduler) Done() <-chan struct{} { return s.process.exited }

// Err returns nil while the scheduler runs, and then says how it ended.
func (s *Scheduler) Err() error {
	select {
	case <-s.Done():
		return s.process.exitError()
	default:
		return nil
	}
}

// Usage is what a process has consumed since it started.
type Usage struct {
	// CPU is user and system time together.
	CPU time.Duration
	// PeakMemory is the largest resident set, in bytes.
	PeakMemory uint64
}

// Usage measures the running scheduler. It needs Linux's /proc.
func (s *Scheduler) Usage() (Usage, error) {
	proc, err := procfs.NewProc(s.process.cmd.Process.Pid)
	if err != nil {
		return Usage{}, err
	}
	stat, err := proc.Stat()
	if err != nil {
		return Usage{}, err
	}
	status, err := proc.NewStatus()
	if err != nil {
		return Usage{}, err
	}
	return Usage{CPU: time.Duration(stat.CPUTime() * float64(time.Second)), PeakMemory: status.VmHWM}, nil
}
