// Package certs holds the certificates for SIP over TLS, and checks those of peers.
package certs

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/config"
)

const pollInterval = time.Second

// Store has the last good contents of the files of sip.tls.
type Store struct {
	files       config.Certificates
	ours        atomic.Pointer[tls.Certificate]
	authorities atomic.Pointer[x509.CertPool] // nil means the system's

	// What ours and authorities were made from.
	certificatePEM, keyPEM, authoritiesPEM []byte
}

// Open reads the files. It returns nil if none is named.
func Open(files config.Certificates) (*Store, error) {
	if files.Certificate == "" && files.Key == "" && files.CA == "" {
		return nil, nil //nolint:nilnil // TLS is off
	}
	s := &Store{files: files}
	if _, err := s.load(); err != nil {
		return nil, err
	}
	return s, nil
}

// Certificate returns ours, or nil.
func (s *Store) Certificate() *x509.Certificate {
	if ours := s.ours.Load(); ours != nil {
		return ours.Leaf
	}
	return nil
}

// Watch takes in changes to the files until ctx ends. It compares contents, so it does not
// matter how a file is replaced.
func (s *Store) Watch(ctx context.Context, log *slog.Logger) {
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	var reported string
	for {
		select {
		case <-ctx.Done():
			return
		case <-poll.C:
		}
		changed, err := s.load()
		if changed {
			log.Info("TLS certificates reloaded")
		}
		if err == nil {
			reported = ""
		} else if err.Error() != reported {
			reported = err.Error()
			log.Warn("a TLS file is unusable; what was loaded before stays in use", "error", err)
		}
	}
}

func (s *Store) load() (changed bool, err error) {
	newPair, pairErr := s.loadPair()
	newAuthorities, authoritiesErr := s.loadAuthorities()
	return newPair || newAuthorities, errors.Join(pairErr, authoritiesErr)
}

func (s *Store) loadPair() (changed bool, err error) {
	if s.files.Certificate == "" && s.files.Key == "" {
		return false, nil
	}
	certificatePEM, err := os.ReadFile(s.files.Certificate)
	if err != nil {
		return false, fmt.Errorf("sip.tls.certificate: %w", err)
	}
	keyPEM, err := os.ReadFile(s.files.Key)
	if err != nil {
		return false, fmt.Errorf("sip.tls.key: %w", err)
	}
	if s.certificatePEM != nil && bytes.Equal(certificatePEM, s.certificatePEM) && bytes.Equal(keyPEM, s.keyPEM) {
		return false, nil
	}
	chain, err := parseCertificates(certificatePEM)
	if err != nil {
		return false, fmt.Errorf("sip.tls.certificate: %s: %w", s.files.Certificate, err)
	}
	if expiry := chain[0].NotAfter; time.Now().After(expiry) {
		return false, fmt.Errorf("sip.tls.certificate: %s: it expired at %s", s.files.Certificate, expiry.Format(time.RFC3339))
	}
	pair, err := tls.X509KeyPair(certificatePEM, keyPEM)
	if err != nil {
		return false, fmt.Errorf("sip.tls.key: %s: %w", s.files.Key, err)
	}
	s.ours.Store(&pair)
	s.certificatePEM, s.keyPEM = certificatePEM, keyPEM
	return true, nil
}

func (s *Store) loadAuthorities() (changed bool, err error) {
	if s.files.CA == "" {
		return false, nil
	}
	text, err := os.ReadFile(s.files.CA)
	if err != nil {
		return false, fmt.Errorf("sip.tls.ca: %w", err)
	}
	if s.authoritiesPEM != nil && bytes.Equal(text, s.authoritiesPEM) {
		return false, nil
	}
	authorities, err := parseCertificates(text)
	if err != nil {
		return false, fmt.Errorf("sip.tls.ca: %s: %w", s.files.CA, err)
	}
	s.authorities.Store(poolOf(authorities))
	s.authoritiesPEM = text
	return true, nil
}

// parseCertificates refuses a file that is cut short, of which crypto/tls would use the start.
func parseCertificates(text []byte) ([]*x509.Certificate, error) {
	var certificates []*x509.Certificate
	block, rest := pem.Decode(text)
	for ; block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "CERTIFICATE" {
			continue
		}
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, err
		}
		certificates = append(certificates, certificate)
	}
	switch {
	case bytes.Contains(rest, []byte("-----")):
		return nil, errors.New("its last PEM block is incomplete")
	case certificates == nil:
		return nil, errors.New("it holds no PEM certificate")
	}
	return certificates, nil
}

func poolOf(certificates []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, certificate := range certificates {
		pool.AddCert(certificate)
	}
	return pool
}
