// Metrics-server is sigs.k8s.io/metrics-server for the end-to-end tests, built on
// this project's Kubernetes. With its own, it would compile a second API server.
//
// It differs from the upstream program in one way. Its OpenAPI definitions go by Go's
// names for types, and Kubernetes has since come to look them up by their REST names.
package main

import (
	"errors"
	"log"

	"github.com/spf13/pflag"
	"k8s.io/apiserver/pkg/server"
	"k8s.io/kube-openapi/pkg/common"
	"k8s.io/kube-openapi/pkg/util"
	"k8s.io/kube-openapi/pkg/validation/spec"
	"sigs.k8s.io/metrics-server/cmd/metrics-server/app/options"
	"sigs.k8s.io/metrics-server/pkg/api/generated/openapi"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	o := options.NewOptions()
	for _, flags := range o.Flags().FlagSets {
		pflag.CommandLine.AddFlagSet(flags)
	}
	pflag.Parse()
	if err := errors.Join(o.Validate()...); err != nil {
		return err
	}
	config, err := o.ServerConfig()
	if err != nil {
		return err
	}
	v2, v3 := config.Apiserver.OpenAPIConfig, config.Apiserver.OpenAPIV3Config
	v2.GetDefinitions, v3.GetDefinitions, v3.Definitions = renamed, renamed, nil
	s, err := config.Complete()
	if err != nil {
		return err
	}
	return s.RunUntil(server.SetupSignalHandler())
}

func renamed(ref common.ReferenceCallback) map[string]common.OpenAPIDefinition {
	all := map[string]common.OpenAPIDefinition{}
	for name, definition := range openapi.GetOpenAPIDefinitions(func(name string) spec.Ref { return ref(util.ToRESTFriendlyName(name)) }) {
		for i, dependency := range definition.Dependencies {
			definition.Dependencies[i] = util.ToRESTFriendlyName(dependency)
		}
		all[util.ToRESTFriendlyName(name)] = definition
	}
	return all
}
