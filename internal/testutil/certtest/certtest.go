// Package certtest makes certificates for tests.
package certtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
)

// Authority is a self-signed root.
type Authority struct {
	tb   testing.TB
	root Identity
}

// Identity is a certificate and its key. Its files name its authority as the CA.
type Identity struct {
	Pair  tls.Certificate
	Files config.Certificates
}

// NewAuthority makes an authority that nothing trusts yet.
func NewAuthority(tb testing.TB) *Authority {
	tb.Helper()
	a := &Authority{tb: tb}
	a.root = a.Sign(&x509.Certificate{
		Subject: pkix.Name{CommonName: "authority " + rand.Text()},
		IsCA:    true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	})
	return a
}

// Pool holds the authority alone.
func (a *Authority) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(a.root.Pair.Leaf)
	return pool
}

// Issue certifies IP addresses, URIs and domains. The first is also the common name.
func (a *Authority) Issue(names ...string) Identity {
	a.tb.Helper()
	template := &x509.Certificate{Subject: pkix.Name{CommonName: names[0]}}
	for _, name := range names {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else if scheme, rest, isURI := strings.Cut(name, ":"); isURI {
			template.URIs = append(template.URIs, &url.URL{Scheme: scheme, Opaque: rest})
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	return a.Sign(template)
}

// Sign certifies a template, by default for a day.
func (a *Authority) Sign(template *x509.Certificate) Identity {
	a.tb.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	a.must(err)
	if template.NotBefore = time.Now().Add(-24 * time.Hour); template.NotAfter.IsZero() {
		template.NotAfter = time.Now().Add(24 * time.Hour)
	}
	parent, signer := a.root.Pair.Leaf, a.root.Pair.PrivateKey
	if parent == nil {
		parent, signer = template, key
	}
	certificateDER, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer)
	a.must(err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	a.must(err)
	files := config.Certificates{
		Certificate: a.write("CERTIFICATE", certificateDER), Key: a.write("PRIVATE KEY", keyDER),
		CA: a.root.Files.Certificate, ClientAuth: config.ClientAuthNone,
	}
	pair, err := tls.LoadX509KeyPair(files.Certificate, files.Key)
	a.must(err)
	return Identity{pair, files}
}

func (a *Authority) write(kind string, der []byte) string {
	path := filepath.Join(a.tb.TempDir(), "file.pem")
	a.must(os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	return path
}

func (a *Authority) must(err error) {
	a.tb.Helper()
	if err != nil {
		a.tb.Fatal(err)
	}
}
