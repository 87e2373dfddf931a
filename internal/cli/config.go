package cli

import (
	"errors"
	"fmt"
	"net/url"

	"github.com/spf13/cobra"
	"k8s.io/client-go/kubernetes"

	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

// chooseConfig returns the configuration in the file at path. With no path, it returns the
// one that is installed in a live cluster, and notes that. Failing both it returns nil, and
// the shipped one applies. Profile picks among several installations.
func (s *source) chooseConfig(cmd *cobra.Command, path, profile string, notes *note.List) (*schedconfig.Config, error) {
	if path != "" {
		config, _, err := readConfig(cmd, path)
		return config, err
	}
	if len(s.files) > 0 {
		return nil, nil
	}
	config, _, where, err := s.installedConfig(cmd, profile)
	_, unreachable := errors.AsType[*url.Error](err) // Reading the cluster says that better.
	switch {
	case err == nil:
		notes.Add("This goes by the configuration that is installed, unless --config gives another", where)
		return config, nil
	case !unreachable && !errors.Is(err, schedconfig.ErrNotInstalled):
		notes.Add("This goes by the shipped configuration, as the installed one could not be read", err.Error())
	}
	return nil, cmd.Context().Err()
}

// installedConfig is readConfig for the scheduler in the live cluster. It also names its Deployment.
func (s *source) installedConfig(cmd *cobra.Command, profile string) (_ *schedconfig.Config, _ schedconfig.Plugins, where string, _ error) {
	connection, err := s.restConfig()
	if err != nil {
		return nil, nil, "", err
	}
	client, err := kubernetes.NewForConfig(connection)
	if err != nil {
		return nil, nil, "", err
	}
	config, where, err := schedconfig.Installed(cmd.Context(), client, profile)
	if err != nil {
		return nil, nil, "", err
	}
	plugins, err := simulator.Plugins(cmd.Context(), config)
	if err != nil {
		return nil, nil, "", fmt.Errorf("the configuration of %s: %w", where, err)
	}
	return config, plugins, where, nil
}
