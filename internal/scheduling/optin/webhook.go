// Package optin sends the new pods of labelled namespaces to this scheduler, and
// foresees which those will be.
//
// The chart offers two ways: an admission policy, which the API server runs by itself,
// and a webhook, which every replica of the scheduler serves. The API server ignores a
// webhook that does not answer, so while no replica is ready, new pods go to the default
// scheduler. Which pods either applies to is written once, in the chart.
package optin

import (
	"encoding/json"
	"net/http"
	"slices"

	admissionv1 "k8s.io/api/admission/v1"
	v1 "k8s.io/api/core/v1"
	resourcev1 "k8s.io/api/resource/v1"
	"k8s.io/apimachinery/pkg/labels"
	resourceinformers "k8s.io/client-go/informers/resource/v1"
	resourcelisters "k8s.io/client-go/listers/resource/v1"
)

// The annotation that says what admission did with a pod, and its values.
const (
	annotation     = "gradstable.github.io/opt-in"
	byNamespace    = "by-namespace"
	keptForDevices = "kept-for-its-devices"
)

// maxReviewBytes is over twice the largest request that an API server accepts.
const maxReviewBytes = 7 << 20

// webhook answers the API server's reviews of new pods. It never refuses one.
type webhook struct {
	scheduler string
	classes   resourcelisters.DeviceClassLister
	synced    func() bool
}

func newWebhook(scheduler string, classes resourceinformers.DeviceClassInformer) *webhook {
	return &webhook{scheduler: scheduler, classes: classes.Lister(), synced: classes.Informer().HasSynced}
}

func (h *webhook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var review admissionv1.AdmissionReview
	var pod v1.Pod
	err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxReviewBytes)).Decode(&review)
	if err != nil || review.Request == nil || json.Unmarshal(review.Request.Object.Raw, &pod) != nil {
		http.Error(w, "want an AdmissionReview of a pod", http.StatusBadRequest)
		return
	}
	response := &admissionv1.AdmissionResponse{UID: review.Request.UID, Allowed: true}
	if review.Request.Operation == admissionv1.Create && pod.Spec.SchedulerName == v1.DefaultSchedulerName && h.synced() {
		response.PatchType = new(admissionv1.PatchTypeJSONPatch)
		if asksForDeviceClass(&pod, h.classes) {
			response.Patch = assignment(&pod, v1.DefaultSchedulerName, keptForDevices)
		} else {
			response.Patch = assignment(&pod, h.scheduler, byNamespace)
		}
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(admissionv1.AdmissionReview{TypeMeta: review.TypeMeta, Response: response}) // If the caller has gone, the pod stays as it is.
}

// assignment returns the JSON patch that sets a pod's scheduler, and notes why.
func assignment(pod *v1.Pod, scheduler, why string) []byte {
	type operation struct {
		Op    string `json:"op"`
		Path  string `json:"path"`
		Value any    `json:"value"`
	}
	annotations := labels.Merge(pod.Annotations, labels.Set{annotation: why})
	patch, _ := json.Marshal([]operation{ // Strings always encode.
		{"replace", "/spec/schedulerName", scheduler},
		{"add", "/metadata/annotations", annotations},
	})
	return patch
}

// asksForDeviceClass reports whether an extended resource of the pod stands for a
// device claim. Two schedulers can allocate one device twice.
func asksForDeviceClass(pod *v1.Pod, lister resourcelisters.DeviceClassLister) bool {
	classes, _ := lister.List(labels.Everything()) // A lister's List never fails.
	for _, class := range classes {
		names := []string{resourcev1.ResourceDeviceClassPrefix + class.Name}
		if class.Spec.ExtendedResourceName != nil {
			names = append(names, *class.Spec.ExtendedResourceName)
		}
		for _, c := range slices.Concat(pod.Spec.InitContainers, pod.Spec.Containers) {
			for name := range c.Resources.Limits {
				if slices.Contains(names, string(name)) {
					return true
				}
			}
		}
	}
	return false
}
