package snapshot

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// pageSize is kubectl's default --chunk-size.
const pageSize = 500

// FromCluster reads a live cluster, a page at a time. It needs to list nodes and
// pods, and does without the related kinds that it may not list. It reads volumes
// if a pod claims one, be it in the cluster or among others.
func FromCluster(ctx context.Context, config *rest.Config, others ...*v1.Pod) (*Snapshot, error) {
	config = rest.CopyConfig(config)
	config.AcceptContentTypes = runtime.ContentTypeProtobuf + "," + runtime.ContentTypeJSON
	config.QPS = -1 // One request at a time needs no throttle.
	client, err := kubernetes.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	core, apps := client.CoreV1().RESTClient(), client.AppsV1().RESTClient()
	s := &Snapshot{}
	for _, l := range []listing{
		{core, "nodes", scenario.MaxNodes},
		{core, "pods", scenario.MaxPods},
		{client: core, resource: "services"},
		{client: core, resource: "namespaces"},
		{client: core, resource: "replicationcontrollers"},
		{client: apps, resource: "replicasets"},
		{client: apps, resource: "statefulsets"},
	} {
		if err := s.listOrNote(ctx, l, config.Host, "default spreading and namespace selectors may differ"); err != nil {
			return nil, err
		}
	}
	budgets := listing{client: client.PolicyV1().RESTClient(), resource: "poddisruptionbudgets"}
	if err := s.listOrNote(ctx, budgets, config.Host, "moves may ignore disruption budgets"); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(slices.Concat(s.Pods, others), hasVolumeClaim) {
		for _, resource := range []string{"persistentvolumes", "persistentvolumeclaims"} {
			if err := s.listOrNote(ctx, listing{client: core, resource: resource}, config.Host, "pods may stray from their volumes"); err != nil {
				return nil, err
			}
		}
	}
	return s, nil
}

func hasVolumeClaim(pod *v1.Pod) bool {
	return slices.ContainsFunc(pod.Spec.Volumes, func(v v1.Volume) bool { return v.PersistentVolumeClaim != nil })
}

func (s *Snapshot) listOrNote(ctx context.Context, l listing, host, consequence string) error {
	err := s.list(ctx, l, host)
	if optional := l.limit == 0; optional && (apierrors.IsForbidden(err) || apierrors.IsNotFound(err)) {
		s.Notes.Add("kinds that could not be listed, so "+consequence, l.resource)
	} else if err != nil {
		return describe(err, host, l.resource)
	}
	return nil
}

// listing is a resource to list. Those that are needed have a limit.
type listing struct {
	client   rest.Interface
	resource string
	limit    int64
}

func (s *Snapshot) list(ctx context.Context, l listing, host string) error {
	for options := (metav1.ListOptions{Limit: pageSize}); ; {
		page, err := l.client.Get().Resource(l.resource).VersionedParams(&options, metav1.ParameterCodec).Do(ctx).Get()
		if err != nil {
			return err
		}
		list, err := meta.ListAccessor(page)
		if err != nil {
			return err
		}
		if left := list.GetRemainingItemCount(); left != nil && l.limit > 0 && *left+int64(meta.LenList(page)) > l.limit {
			return fmt.Errorf("more than the limit of %d %s", l.limit, l.resource)
		}
		// Items are copied out, so that the page can be freed.
		err = meta.EachListItemWithAlloc(page, func(obj runtime.Object) error {
			return s.add(obj, func(...any) string { return host })
		})
		if options.Continue = list.GetContinue(); err != nil || options.Continue == "" {
			return err
		}
	}
}

// describe says in one line why the cluster could not be read.
func describe(err error, host, resource string) error {
	var urlErr *url.Error
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case apierrors.IsForbidden(err):
		return fmt.Errorf("forbidden: the cluster at %s does not let this account list %s: %w", host, resource, err)
	case apierrors.IsUnauthorized(err):
		return fmt.Errorf("unauthorized: the cluster at %s does not accept these credentials", host)
	case apierrors.IsResourceExpired(err):
		return fmt.Errorf("the list of %s from %s expired before its last page; try again", resource, host)
	case errors.As(err, &urlErr):
		return fmt.Errorf("unreachable: the cluster at %s: %w", host, urlErr.Err)
	}
	return fmt.Errorf("listing the %s of the cluster at %s: %w", resource, host, err)
}
