package testcluster

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"

	authenticationv1 "k8s.io/api/authentication/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"
	"k8s.io/client-go/util/cert"
	"k8s.io/client-go/util/keyutil"
)

// The files in Cluster.Dir that the servers authenticate with.
const (
	certificateFile    = "serving.crt"
	certificateKeyFile = "serving.key"
	signingKeyFile     = "service-account.key"
	tokenFile          = "tokens.csv"
)

// issueCredentials makes the cluster's keys and its administrator.
func (c *Cluster) issueCredentials(server string) error {
	certificate, key, err := cert.GenerateSelfSignedCertKey(loopback, nil, nil)
	if err != nil {
		return err
	}
	signingKey, err := keyutil.MakeEllipticPrivateKeyPEM()
	if err != nil {
		return err
	}
	token := rand.Text()
	for name, content := range map[string][]byte{
		certificateFile:    certificate,
		certificateKeyFile: key,
		signingKeyFile:     signingKey,
		tokenFile:          []byte(token + ",admin,admin,system:masters\n"),
	} {
		if err := os.WriteFile(c.path(name), content, 0o600); err != nil {
			return err
		}
	}

	c.Config = &rest.Config{
		Host:               server,
		BearerToken:        token,
		TLSClientConfig:    rest.TLSClientConfig{CAData: certificate},
		QPS:                -1,
		DisableCompression: true,
	}
	// Config itself stays on JSON, which custom resources need.
	protobuf := rest.CopyConfig(c.Config)
	protobuf.ContentType = runtime.ContentTypeProtobuf
	if c.Client, err = kubernetes.NewForConfig(protobuf); err != nil {
		return err
	}
	c.Kubeconfig, err = c.writeKubeconfig("admin", &clientcmdapi.AuthInfo{Token: token})
	return err
}

// ServiceAccountKubeconfig returns the path of a kubeconfig that has the
// rights of an existing service account, for an hour.
func (c *Cluster) ServiceAccountKubeconfig(ctx context.Context, namespace, name string) (string, error) {
	request, err := c.Client.CoreV1().ServiceAccounts(namespace).
		CreateToken(ctx, name, &authenticationv1.TokenRequest{}, metav1.CreateOptions{})
	if err != nil {
		return "", fmt.Errorf("requesting a token for %s/%s: %w", namespace, name, err)
	}
	return c.writeKubeconfig(namespace+"."+name, &clientcmdapi.AuthInfo{Token: request.Status.Token})
}

// UserKubeconfig returns the path of a kubeconfig that has the rights of a
// user, such as system:kube-scheduler.
func (c *Cluster) UserKubeconfig(user string) (string, error) {
	return c.writeKubeconfig("user."+user, &clientcmdapi.AuthInfo{Token: c.Config.BearerToken, Impersonate: user})
}

func (c *Cluster) writeKubeconfig(user string, auth *clientcmdapi.AuthInfo) (string, error) {
	const name = "embedded"
	path := c.path(user + ".kubeconfig")
	return path, clientcmd.WriteToFile(clientcmdapi.Config{
		Clusters: map[string]*clientcmdapi.Cluster{
			name: {Server: c.Config.Host, CertificateAuthorityData: c.Config.CAData},
		},
		AuthInfos:      map[string]*clientcmdapi.AuthInfo{user: auth},
		Contexts:       map[string]*clientcmdapi.Context{name: {Cluster: name, AuthInfo: user}},
		CurrentContext: name,
	}, path)
}
