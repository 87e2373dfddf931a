// Package source reads measured use from the Metrics API or from Prometheus, and
// keeps a usage.Feed up to date with it.
package source

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/client-go/rest"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// The bounds of one reply. They allow twice the pods that Kubernetes supports.
const (
	maxItems      = 300_000
	maxReplyBytes = 512 << 20
	// maxItemBytes is what may be held of a reply at once.
	maxItemBytes = 1 << 20
	// maxNameBytes is the longest name of a pod or a node.
	maxNameBytes = 253
	timeout      = 30 * time.Second
)

// Source is a server that measures use.
type Source interface {
	// Read returns the latest readings of a cluster that has some nodes. With an error, it may still return some.
	Read(ctx context.Context, nodes []*v1.Node) (Answer, error)
}

// Answer is what a Source had.
type Answer struct {
	usage.Readings
	// Gaps names the queries for use that came back empty, each with what to try.
	Gaps []string
	// NoPressure says why pressure could not be read, if so.
	NoPressure string
}

// archive is a Source that has the pods' past too.
type archive interface {
	readPods(ctx context.Context, at time.Time) (usage.Readings, error)
}

// New returns the source that arguments from config.Decode name. It makes no request.
func New(args *config.Usage, cluster *rest.Config) (Source, error) {
	if args.Source == config.Prometheus {
		return newPrometheus(args)
	}
	return newMetricsAPI(cluster)
}

// statusError is a reply other than 200.
type statusError struct {
	code int
	body string
}

func (e *statusError) Error() string {
	return fmt.Sprintf("%d %s: %q", e.code, http.StatusText(e.code), e.body)
}

// get sends a request, and hands read the body of a successful reply.
func get(client *http.Client, request *http.Request, read func(*reply) error) error {
	request.Header.Set("Accept", "application/json")
	response, err := client.Do(request)
	if err != nil {
		if wrapped, ok := errors.AsType[*url.Error](err); ok {
			return wrapped.Err // The whole query would drown the cause.
		}
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		const shown = 400
		body, _ := io.ReadAll(io.LimitReader(response.Body, shown)) // The status is the news.
		return &statusError{response.StatusCode, strings.TrimSpace(string(body))}
	}
	r := &reply{body: response.Body}
	r.Decoder = json.NewDecoder(r)
	return read(r)
}
