package main

import (
	"crypto/x509"
	"testing"
)

func TestThereAreRootsWhereTheSystemHasNone(t *testing.T) {
	t.Setenv("SSL_CERT_FILE", t.TempDir()+"/none")
	t.Setenv("SSL_CERT_DIR", t.TempDir())
	if roots, err := x509.SystemCertPool(); err != nil || roots.Equal(x509.NewCertPool()) {
		t.Errorf("no public certificate could be verified in the image (error: %v)", err)
	}
}
