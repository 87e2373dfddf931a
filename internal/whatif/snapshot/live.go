package snapshot

import (
	"context"
	"encoding/json"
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
	s := &Snapshot{}
	for i := range kinds {
		k := &kinds[i]
		if k.forVolumes && !slices.ContainsFunc(s.Pods, hasVolume) && !slices.ContainsFunc(others, hasVolume) {
			continue
		}
		switch err := s.list(ctx, client.CoreV1().RESTClient(), k, config.Host); {
		case err == nil:
			s.met(k.name())
		case !k.needed() && (apierrors.IsForbidden(err) || apierrors.IsNotFound(err)):
			s.Notes.Add("Some kinds could not be listed, so "+k.without, k.resource.Resource)
		default:
			return nil, describe(err, config.Host, k.resource.Resource)
		}
	}
	return s, nil
}

func hasVolume(pod *v1.Pod) bool {
	return slices.ContainsFunc(pod.Spec.Volumes, func(v v1.Volume) bool {
		return v.PersistentVolumeClaim != nil || v.Ephemeral != nil
	})
}

// list reads a kind with the client of any group, as they all decode alike.
func (s *Snapshot) list(ctx context.Context, client rest.Interface, k *kind, host string) error {
	root := "/apis"
	if k.resource.Group == v1.GroupName {
		root = "/api"
	}
	for options := (metav1.ListOptions{Limit: pageSize}); ; {
		page, err := client.Get().AbsPath(root, k.resource.Group, k.resource.Version, k.resource.Resource).
			VersionedParams(&options, metav1.ParameterCodec).Do(ctx).Get()
		if err != nil {
			return err
		}
		list, err := meta.ListAccessor(page)
		if err != nil {
			return err
		}
		if left := list.GetRemainingItemCount(); left != nil && k.needed() && *left+int64(meta.LenList(page)) > k.limit {
			return fmt.Errorf("more than the limit of %d %s", k.limit, k.resource.Resource)
		}
		// Items are copied out, so that the page can be freed.
		err = meta.EachListItemWithAlloc(page, func(obj runtime.Object) error {
			err := s.add(k, obj, func(...any) string { return host })
			if err != nil && !k.needed() {
				text, _ := json.Marshal(obj) // It has just been decoded.
				s.skip(k, text, err)
				return nil
			}
			return err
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
