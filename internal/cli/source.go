package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	usagesource "github.com/gradstable/gradstable/internal/scheduling/usage/source"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// stdinPath stands for standard input, and stdinName is what messages call it.
const stdinPath, stdinName = "-", "stdin"

// source is where a command gets a cluster: from files, or else live.
type source struct {
	files      []string
	connection *genericclioptions.ConfigFlags
	// connectionFlags are kubectl's.
	connectionFlags *pflag.FlagSet
	// prometheus is the URL of a source of measured use.
	prometheus string
	// dumped is the measured use that the files held.
	dumped usagesource.Dump
}

func (s *source) addFlags(cmd *cobra.Command, namespaced bool) {
	cmd.Flags().StringArrayVarP(&s.files, "filename", "f", nil, "File or folder of Kubernetes objects, or - for standard input; may be repeated")
	complete(cmd, "filename", objectFiles)

	s.connection = genericclioptions.NewConfigFlags(true)
	s.connection.CacheDir = nil // Nothing is cached.
	if !namespaced {
		s.connection.Namespace = nil
	}
	s.connectionFlags = pflag.NewFlagSet("connection", pflag.ContinueOnError)
	s.connection.AddFlags(s.connectionFlags)
	cmd.Flags().AddFlagSet(s.connectionFlags)
	complete(cmd, "context", s.completeContexts)

	// kubectl's many flags would bury the command's own, so they come last.
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		own := pflag.NewFlagSet("own", pflag.ContinueOnError)
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if s.connectionFlags.Lookup(f.Name) == nil {
				own.AddFlag(f)
			}
		})
		cmd.Printf("Usage:\n  %s\n\nExamples:\n%s\n\nFlags:\n%s\nConnection flags, as for kubectl:\n%s",
			cmd.UseLine(), cmd.Example, own.FlagUsages(), s.connectionFlags.FlagUsages())
		return nil
	})
}

// connectionGiven reports whether any of kubectl's flags is set.
func (s *source) connectionGiven() (given bool) {
	s.connectionFlags.VisitAll(func(f *pflag.Flag) { given = given || f.Changed })
	return given
}

// read returns the cluster and a name for it. others are pods that will join it.
func (s *source) read(cmd *cobra.Command, status *progress, others ...*v1.Pod) (snap *snapshot.Snapshot, name string, err error) {
	if len(s.files) > 0 {
		name = strings.Join(s.files, ", ")
		if name == stdinPath {
			name = stdinName
		}
		defer status.show(func() string { return "reading the input" })()
		if snap, err = readObjects(cmd, s.files, ""); err == nil {
			s.dumped = snap.Use
		}
	} else {
		var config *rest.Config
		if config, err = s.restConfig(); err != nil {
			return nil, "", err
		}
		name = "the cluster at " + config.Host
		defer status.show(func() string { return "reading the cluster" })()
		snap, err = snapshot.FromCluster(cmd.Context(), config, others...)
	}
	if err == nil && len(snap.Nodes) == 0 {
		err = fmt.Errorf("%s: no nodes; the input is what %q prints", name, snapshot.DumpCommand)
	}
	return snap, name, err
}

// restConfig differs from kubectl's in that it never falls back on localhost:8080.
func (s *source) restConfig() (*rest.Config, error) {
	loader := s.connection.ToRawKubeConfigLoader()
	config, err := loader.ClientConfig()
	if clientcmd.IsEmptyConfig(err) || err == nil && *s.connection.APIServer == "" && config.Host == clientcmd.ClusterDefaults.Server && !hasClusters(loader) {
		return nil, errors.New("no cluster is configured: give --kubeconfig, set KUBECONFIG, or read files with -f")
	}
	if err != nil {
		return nil, err
	}
	if !s.connectionFlags.Changed("request-timeout") {
		config.Timeout = requestTimeout
	}
	config.WarningHandler = rest.NoWarnings{}
	return config, nil
}

// requestTimeout is the API server's own limit for a request.
const requestTimeout = time.Minute

func hasClusters(loader clientcmd.ClientConfig) bool {
	raw, err := loader.RawConfig()
	return err == nil && len(raw.Clusters) > 0
}

// namespace is that of --namespace, or else of the context if the cluster is live.
func (s *source) namespace() string {
	namespace := *s.connection.Namespace
	if namespace == "" && len(s.files) == 0 {
		// A broken kubeconfig is reported when the cluster is read.
		namespace, _, _ = s.connection.ToRawKubeConfigLoader().Namespace()
	}
	return cmp.Or(namespace, metav1.NamespaceDefault)
}

func readObjects(cmd *cobra.Command, paths []string, namespace string) (*snapshot.Snapshot, error) {
	snap := &snapshot.Snapshot{DefaultNamespace: namespace}
	for _, path := range paths {
		var err error
		if path == stdinPath {
			err = snap.Read(cmd.InOrStdin(), stdinName)
		} else if info, statErr := os.Stat(path); statErr == nil && info.IsDir() {
			err = snap.ReadFolder(path)
		} else {
			err = snap.ReadFile(path)
		}
		if err != nil {
			return nil, err
		}
	}
	return snap, nil
}

// readConfig reads a scheduler configuration, and has its plugins check it too.
func readConfig(cmd *cobra.Command, path string) (config *schedconfig.Config, plugins schedconfig.Plugins, err error) {
	if path == stdinPath {
		path = stdinName
		config, err = schedconfig.Read(cmd.InOrStdin(), path)
	} else {
		config, err = schedconfig.Load(path)
	}
	if err != nil {
		return nil, nil, err
	}
	if plugins, err = simulator.Plugins(cmd.Context(), config); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return config, plugins, nil
}

// noteExtenders notes the extenders of a configuration, which are never called.
func noteExtenders(config *schedconfig.Config, notes *note.List) {
	for _, extender := range config.Extenders {
		notes.Add("Scheduler extenders cannot be simulated", extender.URLPrefix)
	}
}
