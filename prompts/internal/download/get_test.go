package download

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestHTTPSFromATrustedOrigin(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "audio")
	}))
	defer server.Close()
	transport, roots := newTransport(), x509.NewCertPool()
	roots.AddCert(server.Certificate())
	transport.TLSClientConfig = &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}

	allowed := []string{server.URL}
	target, err := Permit(server.URL+"/a.wav", allowed)
	if err != nil {
		t.Fatal(err)
	}
	response, _, err := get(t.Context(), transport, target, allowed, version{})
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, err := io.ReadAll(response.Body); string(body) != "audio" {
		t.Errorf("got %q, %v", body, err)
	}
}
