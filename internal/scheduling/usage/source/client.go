package source

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	promconfig "github.com/prometheus/common/config"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/gradstable/gradstable/apis/config"
)

// newClient returns Prometheus' own client, which reads its files again when they change.
func newClient(args *config.Usage) (*http.Client, error) {
	settings, field := new(promconfig.DefaultHTTPClientConfig), "usage.caFile"
	settings.ProxyFromEnvironment = true
	if len(args.HTTPConfig) > 0 {
		field = "usage.httpConfig"
		var err error
		if settings, err = promconfig.LoadHTTPConfig(string(args.HTTPConfig)); err != nil {
			return nil, fmt.Errorf("%s: %w", field, err)
		}
	}
	if args.CAFile != "" {
		settings.TLSConfig.CAFile = args.CAFile
	}
	client, err := promconfig.NewClientFromConfig(*settings, "usage")
	if err != nil {
		return nil, fmt.Errorf("%s: %w", field, err)
	}
	return client, nil
}

// readToken is called for each query, as the kubelet replaces a projected token every hour.
func readToken(args *config.Usage) (string, error) {
	if args.TokenFile == "" {
		return "", nil
	}
	text, err := os.ReadFile(args.TokenFile)
	if err != nil {
		return "", fmt.Errorf("usage.tokenFile: %w", err)
	}
	return strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff")), nil
}

// Redirect points arguments at another Prometheus, such as a forwarded port. Credentials
// and CAs are for their own URL, and go to no other. Headers that are written out, as a
// tenant's is, are no secret, and stay.
func Redirect(args *config.Usage, address string) (err error) {
	args.Source, args.URL, args.TokenFile, args.CAFile = config.Prometheus, address, "", ""
	if len(args.HTTPConfig) == 0 {
		return nil
	}
	var kept struct {
		Headers map[string]struct {
			Values []json.RawMessage `json:"values,omitempty"`
		} `json:"http_headers,omitempty"`
	}
	if err = json.Unmarshal(args.HTTPConfig, &kept); err == nil {
		args.HTTPConfig, err = json.Marshal(kept)
	}
	return err
}

// PasswordWarning is for arguments that HasPassword.
const PasswordWarning = "usage.url holds a password, which anyone who may read the scheduler's ConfigMap can see; " +
	"put it in a Secret, and name its file in usage.httpConfig.basic_auth.password_file"

// HasPassword reports whether the arguments' URL holds one.
func HasPassword(args *config.Usage) bool { return args != nil && redacted(args.URL) != args.URL }

// redacted returns a URL without its password.
func redacted(address string) string {
	if parsed, err := url.Parse(address); err == nil {
		if _, has := parsed.User.Password(); has {
			return parsed.Redacted()
		}
	}
	return address
}

// HidePassword takes the password out of a plugin's arguments, once the plugin has read
// them, and reports whether there was one. kube-scheduler goes on to log the same
// object, and to serve it at /configz.
func HidePassword(obj runtime.Object) (bool, error) {
	args, err := config.Decode(obj)
	if err != nil || !HasPassword(args.Usage) {
		return false, err
	}
	args.Usage.URL = redacted(args.Usage.URL)
	obj.(*runtime.Unknown).Raw, err = json.Marshal(args) // Decode takes no other type.
	return true, err
}
