package cli

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/metadata"
)

// A shell must not hang or drown on a tab.
const completionTimeout, completionLimit = 3 * time.Second, 5000

func (s *source) completeContexts(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	raw, err := s.connection.ToRawKubeConfigLoader().RawConfig()
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return slices.Sorted(maps.Keys(raw.Contexts)), cobra.ShellCompDirectiveNoFileComp
}

// completeNames offers the names of the live cluster's nodes, namespaces or
// pods. When no pod matches, the shell offers files.
func (s *source) completeNames(resource string) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, prefix string) (names []string, directive cobra.ShellCompDirective) {
		namespace, directive := "", cobra.ShellCompDirectiveNoFileComp
		if resource == "pods" {
			namespace, directive = s.namespace(), cobra.ShellCompDirectiveDefault
		}
		config, err := s.restConfig()
		if err != nil || len(s.files) > 0 {
			return nil, directive
		}
		config.Timeout = completionTimeout
		client, err := metadata.NewForConfig(config)
		if err != nil {
			return nil, directive
		}
		list, err := client.Resource(v1.SchemeGroupVersion.WithResource(resource)).Namespace(namespace).
			List(cmd.Context(), metav1.ListOptions{Limit: completionLimit})
		if err != nil {
			return nil, directive
		}
		for _, item := range list.Items {
			if strings.HasPrefix(item.Name, prefix) {
				names = append(names, item.Name)
			}
		}
		return names, directive
	}
}
