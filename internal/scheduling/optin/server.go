package optin

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"strconv"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apiserver/pkg/server/dynamiccertificates"
	cliflag "k8s.io/component-base/cli/flag"
	"k8s.io/klog/v2"
	appconfig "k8s.io/kubernetes/cmd/kube-scheduler/app/config"
)

// requestLimit is the longest that an API server may wait for a webhook.
const requestLimit = 30 * time.Second

// Server serves the webhook.
type Server struct {
	port    int
	certDir string
}

// AddFlags adds the flags that turn the webhook on.
func (s *Server) AddFlags(sets *cliflag.NamedFlagSets) {
	flags := sets.FlagSet("opt-in webhook")
	flags.IntVar(&s.port, "opt-in-webhook-port", 0, "The port, on --bind-address, of the webhook that sends new pods to the profile that its path names. 0 serves none.")
	flags.StringVar(&s.certDir, "opt-in-webhook-cert-dir", "", "The folder with the webhook's tls.crt and tls.key. They are read again when they change.")
}

// Start serves each profile under its name, until ctx ends. Call it before the
// informers start.
func (s *Server) Start(ctx context.Context, address net.IP, completed *appconfig.CompletedConfig) error {
	if s.port == 0 {
		return nil
	}
	pair, err := dynamiccertificates.NewDynamicServingContentFromFiles("opt-in-webhook",
		filepath.Join(s.certDir, v1.TLSCertKey), filepath.Join(s.certDir, v1.TLSPrivateKeyKey))
	if err != nil {
		return fmt.Errorf("--opt-in-webhook-cert-dir: %w", err)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(address.String(), strconv.Itoa(s.port)))
	if err != nil {
		return fmt.Errorf("--opt-in-webhook-port: %w", err)
	}
	routes := http.NewServeMux()
	classes := completed.InformerFactory.Resource().V1().DeviceClasses()
	for _, profile := range completed.ComponentConfig.Profiles {
		routes.Handle("POST /"+url.PathEscape(profile.SchedulerName), newWebhook(profile.SchedulerName, classes))
	}
	server := &http.Server{
		Handler: routes, ReadTimeout: requestLimit, WriteTimeout: requestLimit,
		TLSConfig: &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			certificate, err := tls.X509KeyPair(pair.CurrentCertKeyContent())
			return &certificate, err
		}},
	}
	go pair.Run(ctx, 1)
	go func() {
		if err := server.ServeTLS(listener, "", ""); !errors.Is(err, http.ErrServerClosed) {
			klog.FromContext(ctx).Error(err, "The opt-in webhook has stopped, so new pods go to the default scheduler")
		}
	}()
	context.AfterFunc(ctx, func() { _ = server.Close() })
	return nil
}
