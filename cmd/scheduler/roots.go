package main

// The image has no files but the program. These are Mozilla's root certificates, which
// count only where the system has none, so that a hosted Prometheus can be verified.
import _ "golang.org/x/crypto/x509roots/fallback"
