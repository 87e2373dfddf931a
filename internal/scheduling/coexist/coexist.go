// Package coexist keeps two schedulers from harming each other's workloads.
//
// A scheduler knows two things only about its own pods: the room that it has freed
// for one by preemption, and the devices that it is about to allocate. So another
// scheduler fills that room, and hands out those devices again.
//
// The package compiles against the frameworks of both the main scheduler and the
// bundle. Each has a small adapter for the calls that differ.
package coexist

import (
	"context"
	"fmt"
	"sync/atomic"

	v1 "k8s.io/api/core/v1"
	"k8s.io/client-go/tools/cache"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/scheduler"
	"k8s.io/kubernetes/pkg/scheduler/profile"
)

// The pod informer's index of other schedulers' pods, and its keys.
const (
	indexName    = "gradstable.neighbours"
	needsRoom    = "room"
	needsDevices = "devices"
)

// Neighbours follows the pods of other schedulers.
type Neighbours struct {
	own         profile.Map
	pods        cache.Indexer
	nominations *nominations
	// heldBack says that a pod has forgone preemption for a rival's sake.
	heldBack atomic.Bool
}

// Watch has sched's filters respect the room that other schedulers have freed for
// their pods. Call it once, before sched runs, and then StartCycle for each pod.
// It returns nil for a scheduler that has replaced the default one.
func Watch(ctx context.Context, sched *scheduler.Scheduler) (*Neighbours, error) {
	logger := klog.FromContext(ctx)
	if sched.Profiles.HandlesSchedulerName(v1.DefaultSchedulerName) {
		logger.Info("Serving the default scheduler's pods, so any pod of lower priority may be preempted")
		return nil, nil
	}
	logger.Info("Running beside the default scheduler, so only this scheduler's own pods may be preempted")

	n := &Neighbours{own: sched.Profiles, nominations: newNominations(sched)}
	var informer cache.SharedIndexInformer // The profiles share it.
	for _, fw := range sched.Profiles {
		informer = fw.SharedInformerFactory().Core().V1().Pods().Informer()
		fw.SetPodNominator(n.nominations)
	}
	if err := informer.AddIndexers(cache.Indexers{indexName: n.index}); err != nil {
		return nil, fmt.Errorf("indexing other schedulers' pods: %w", err)
	}
	n.pods = informer.GetIndexer()
	if _, err := informer.AddEventHandler(n.handler(logger, sched.SchedulingQueue)); err != nil {
		return nil, fmt.Errorf("watching other schedulers' pods: %w", err)
	}
	return n, nil
}

// StartCycle fixes the nominations that a pod's filters will see.
func (n *Neighbours) StartCycle() { n.nominations.publish() }

// Has reports whether a pod is another scheduler's.
func (n *Neighbours) Has(pod *v1.Pod) bool {
	return !n.own.HandlesSchedulerName(pod.Spec.SchedulerName)
}

func (n *Neighbours) index(object any) (keys []string, _ error) {
	pod, ok := object.(*v1.Pod)
	if !ok || !n.Has(pod) {
		return nil, nil
	}
	if waitsForRoom(pod) {
		keys = append(keys, needsRoom)
	}
	if len(pod.Spec.ResourceClaims) > 0 || pod.Status.ExtendedResourceClaimStatus != nil {
		keys = append(keys, needsDevices)
	}
	return keys, nil
}

// that returns the pods under a key of the index.
func (n *Neighbours) that(key string) []*v1.Pod {
	objects, _ := n.pods.ByIndex(indexName, key) // It fails only if there is no such index.
	pods := make([]*v1.Pod, len(objects))
	for i, object := range objects {
		pods[i] = object.(*v1.Pod)
	}
	return pods
}
