package certs_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/certs"
	"github.com/ims-mrf/mrf/internal/testutil/certtest"
)

func open(t *testing.T, files config.Certificates) *certs.Store {
	t.Helper()
	store, err := certs.Open(files)
	if err != nil {
		t.Fatal(err)
	}
	return store
}

func accepts(store *certs.Store, server certtest.Identity, host string) bool {
	return store.Client(host).VerifyConnection(tls.ConnectionState{PeerCertificates: []*x509.Certificate{server.Pair.Leaf}}) == nil
}

func TestAServerProvesItsDomainByRFC5922(t *testing.T) {
	ca := certtest.NewAuthority(t)
	store, names := open(t, ca.Issue("us.test").Files), []string{"a.test"}
	for name, c := range map[string]struct {
		server certtest.Identity
		host   string
		want   bool
	}{
		"DNS name":            {ca.Issue("a.test"), "A.test.", true},
		"other name":          {ca.Issue("b.test"), "a.test", false},
		"parent domain":       {ca.Issue("a.test"), "x.a.test", false},
		"wildcard":            {ca.Issue("*.a.test"), "x.a.test", false},
		"SIP URI":             {ca.Issue("sip:a.test"), "a.test", true},
		"a user's URI":        {ca.Issue("sip:alice@a.test"), "a.test", false},
		"URI hides DNS names": {ca.Issue("sip:b.test", "a.test"), "a.test", false},
		"address":             {ca.Issue("a.test", "::1"), "::1", true},
		"no address":          {ca.Issue("a.test"), "127.0.0.1", false},
		"common name alone":   {ca.Sign(&x509.Certificate{Subject: pkix.Name{CommonName: "a.test"}}), "a.test", true},
		"hidden common name":  {ca.Sign(&x509.Certificate{Subject: pkix.Name{CommonName: "b.test"}, DNSNames: names}), "b.test", false},
		"expired":             {ca.Sign(&x509.Certificate{DNSNames: names, NotAfter: time.Now().Add(-time.Hour)}), "a.test", false},
		"for clients only":    {ca.Sign(&x509.Certificate{DNSNames: names, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}), "a.test", false},
		"for SIP only":        {ca.Sign(&x509.Certificate{DNSNames: names, UnknownExtKeyUsage: []asn1.ObjectIdentifier{{1, 3, 6, 1, 5, 5, 7, 3, 20}}}), "a.test", true},
		"other authority":     {certtest.NewAuthority(t).Issue("a.test"), "a.test", false},
	} {
		if got := accepts(store, c.server, c.host); got != c.want {
			t.Errorf("%s: accepted = %v", name, got)
		}
	}
}

func TestBadFilesAreNamed(t *testing.T) {
	ca := certtest.NewAuthority(t)
	good := ca.Issue("a.test").Files
	for want, files := range map[string]config.Certificates{
		"sip.tls.certificate: open":   {Certificate: good.Certificate + ".gone", Key: good.Key},
		"does not match public key":   {Certificate: good.Certificate, Key: ca.Issue("a.test").Files.Key},
		"it holds no PEM certificate": {CA: good.Key},
		"it expired at":               ca.Sign(&x509.Certificate{NotAfter: time.Now().Add(-time.Hour)}).Files,
	} {
		if _, err := certs.Open(files); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestChangedFilesAreLoadedOnceTheyAreWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		old, next := certtest.NewAuthority(t).Issue("old.test"), certtest.NewAuthority(t).Issue("new.test")
		store := open(t, old.Files)
		read := func(path string) []byte {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			return data
		}
		step := func(path string, data []byte, serves, logs string) {
			t.Helper()
			if err := os.WriteFile(path, data, 0o600); err != nil {
				t.Fatal(err)
			}
			var log bytes.Buffer
			ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second)
			defer cancel()
			store.Watch(ctx, slog.New(slog.NewTextHandler(&log, nil)))
			if got := store.Certificate().DNSNames[0]; got != serves || strings.Count(log.String(), logs) != 1 {
				t.Errorf("serving %s, want %s and one %q in:\n%s", got, serves, logs, &log)
			}
		}
		leaf, root := read(next.Files.Certificate), read(next.Files.CA)
		step(old.Files.Certificate, leaf, "old.test", "does not match")
		step(old.Files.Certificate, slices.Concat(leaf, root[:100]), "old.test", "incomplete")
		step(old.Files.Key, read(next.Files.Key), "old.test", "incomplete")
		step(old.Files.Certificate, leaf, "new.test", "reloaded")
		step(old.Files.CA, nil, "new.test", "sip.tls.ca")
		if !accepts(store, old, "old.test") {
			t.Error("an empty file replaced the authority")
		}
		step(old.Files.CA, root, "new.test", "reloaded")
		if accepts(store, old, "old.test") || !accepts(store, next, "new.test") {
			t.Error("the authority was not replaced")
		}
	})
}
