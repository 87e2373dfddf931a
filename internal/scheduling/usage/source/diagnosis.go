package source

import (
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// Diagnosis says what the last read lacked, and what to try.
type Diagnosis struct {
	// Problems is empty if every node and some pods were measured.
	Problems []string
	// WithPressure counts the nodes whose pressure is known. If some of it is not, NoPressure says why.
	WithPressure int
	NoPressure   string
}

func diagnose(answer Answer, err error, cluster usage.Cluster, estimates *usage.Estimates) Diagnosis {
	d := Diagnosis{Problems: answer.Gaps, NoPressure: answer.NoPressure}
	var unread, refused []string
	for _, node := range cluster.Nodes {
		if _, ok := answer.Pressure[node.Name]; ok {
			d.WithPressure++
		}
		if _, read := answer.Nodes[node.Name]; !read {
			unread = append(unread, node.Name)
		} else if !estimates.Measured(node.Name) {
			refused = append(refused, node.Name)
		}
	}
	if err != nil {
		d.Problems = append(d.Problems, err.Error()+remedy(err))
	}
	if len(answer.Gaps) == len(nodeQueries)+len(podQueries) {
		d.problem("as all did, check that the server is the right one, and for Mimir or Cortex the tenant: X-Scope-OrgID in usage.httpConfig.http_headers")
	}
	if len(d.Problems) > 0 {
		return d
	}
	switch {
	case len(unread) == len(cluster.Nodes) && len(answer.Nodes) > 0:
		d.problem("the source has readings for nodes such as %.100q, and no node has that name or address; check that it is this cluster's, "+
			"or have usage.queries put a node's name in the label node", slices.Min(slices.Collect(maps.Keys(answer.Nodes))))
	case len(unread) > 0:
		d.problem("the source has no reading for %d of the nodes, such as %s; check that it scrapes them", len(unread), slices.Min(unread))
	}
	if len(refused) > 0 {
		d.problem("the readings of %d of the nodes, such as %s, are older than usage.maxAge, lack CPU or memory, or cannot be true; "+
			"check the source's clock, and that it gives cores and bytes", len(refused), slices.Min(refused))
	}
	isRunning := func(pod *v1.Pod) bool { return pod.Status.Phase == v1.PodRunning }
	if estimates.Status().Pods == 0 && slices.ContainsFunc(cluster.Pods, isRunning) {
		d.problem("none of the source's %d readings of pods is a current one of a pod that runs here; check that they have its namespace and name", len(answer.Pods))
	}
	return d
}

func (d *Diagnosis) problem(format string, args ...any) {
	d.Problems = append(d.Problems, fmt.Sprintf(format, args...))
}

// remedy returns what to try after the usual errors, as the end of a sentence.
func remedy(err error) string {
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "; name the server's CA in usage.caFile"
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "; check usage.url, and from outside the cluster forward the server's port"
	}
	if status, ok := errors.AsType[*statusError](err); ok && !errors.Is(err, errListing) {
		switch status.code {
		case http.StatusUnauthorized, http.StatusForbidden:
			return "; give credentials, or a tenant, in usage.httpConfig"
		case http.StatusNotFound:
			return "; usage.url must end just before /api/v1, which for Mimir and Cortex is at /prometheus"
		}
	}
	return ""
}
