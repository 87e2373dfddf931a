package main

import (
	"context"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/cmd/kube-scheduler/app/options"
	frameworkruntime "k8s.io/kubernetes/pkg/scheduler/framework/runtime"

	"github.com/gradstable/gradstable/internal/scheduling/usage/source"
)

// withoutPassword keeps a password in usage.url out of the log and out of /configz.
// The file of --write-config-to must still work, and so keeps it.
func withoutPassword(factory frameworkruntime.PluginFactory, opts *options.Options) frameworkruntime.PluginFactory {
	return func(ctx context.Context, args runtime.Object, handle fwk.Handle) (fwk.Plugin, error) {
		pl, err := factory(ctx, args, handle)
		if err != nil || opts.WriteConfigTo != "" {
			return pl, err
		}
		had, err := source.HidePassword(args)
		if had {
			klog.FromContext(ctx).Info("Warning: "+source.PasswordWarning, "profile", handle.ProfileName())
		}
		return pl, err
	}
}
