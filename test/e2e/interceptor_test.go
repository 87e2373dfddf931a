package e2e

import (
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync"

	admissionv1 "k8s.io/api/admission/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// A write is named by its resource, as in a role.
type write string

const eviction write = "pods/eviction"

// An interceptor is a webhook that sees each write of the installed scheduler that
// is part of a move, before it takes effect: to a pod, or to the record of moves.
type interceptor struct {
	mu     sync.Mutex
	answer func(write) *apierrors.StatusError
}

const interception = `
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata: {name: interceptor}
webhooks:
- name: interceptor.example.com
  sideEffects: None
  admissionReviewVersions: [v1]
  clientConfig: {url: %q, caBundle: %s}
  rules:
  - {apiGroups: [""], apiVersions: [v1], operations: ["*"], resources: [pods, pods/binding, pods/eviction]}
  - {apiGroups: [coordination.k8s.io], apiVersions: [v1], operations: ["*"], resources: [leases]}
  matchConditions:
  - name: of-the-scheduler
    expression: request.dryRun || request.userInfo.username == "system:serviceaccount:%s:%s" && request.name != "%[4]s"
`

// interceptWrites returns an interceptor that is in force, and lets everything through.
func (e *env) interceptWrites() *interceptor {
	e.t.Helper()
	i := &interceptor{}
	server := httptest.NewTLSServer(i)
	e.t.Cleanup(server.Close)
	authority, err := json.Marshal(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	e.must(err)
	e.apply(strings.NewReader(fmt.Sprintf(interception, server.URL, authority, shippedNamespace, installName)))

	i.answerWith(func(write) *apierrors.StatusError { return apierrors.NewResourceExpired("intercepted") })
	defer i.answerWith(nil)
	e.eventually(func() error {
		probe := &coordinationv1.Lease{ObjectMeta: metav1.ObjectMeta{Name: "probe"}}
		_, err := e.client.CoordinationV1().Leases(e.namespace).Create(e.ctx, probe, metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}})
		if !apierrors.IsResourceExpired(err) {
			return errors.Join(errors.New("the webhook is not in force"), err)
		}
		return nil
	})
	return i
}

// answerWith has a function judge each write, one at a time. A write goes
// through if the function is nil, or returns nil.
func (i *interceptor) answerWith(answer func(write) *apierrors.StatusError) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.answer = answer
}

func (i *interceptor) failEvictions(err *apierrors.StatusError) {
	i.answerWith(func(w write) *apierrors.StatusError {
		if w == eviction {
			return err
		}
		return nil
	})
}

func (i *interceptor) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	var review admissionv1.AdmissionReview
	if err := json.NewDecoder(request.Body).Decode(&review); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	review.Response = &admissionv1.AdmissionResponse{UID: review.Request.UID, Allowed: true}
	if i.answer != nil {
		if err := i.answer(write(path.Join(review.Request.Resource.Resource, review.Request.SubResource))); err != nil {
			review.Response.Allowed, review.Response.Result = false, &err.ErrStatus
		}
	}
	_ = json.NewEncoder(w).Encode(review) // The API server reports a broken answer.
}
