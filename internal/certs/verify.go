package certs

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
)

var (
	sipDomainUsage = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 3, 20} // RFC 5924
	subjectAltName = asn1.ObjectIdentifier{2, 5, 29, 17}
)

var clientAuth = map[config.ClientAuth]tls.ClientAuthType{
	config.ClientAuthOptional: tls.RequestClientCert,
	config.ClientAuthRequired: tls.RequireAnyClientCert,
}

// Server returns the settings for one connection that we accept.
func (s *Store) Server() *tls.Config {
	return &tls.Config{
		MinVersion:             tls.VersionTLS12,
		GetCertificate:         func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.ours.Load(), nil },
		ClientAuth:             clientAuth[s.files.ClientAuth],
		ClientCAs:              s.authorities.Load(),
		SessionTicketsDisabled: true, // a ticket would outlive a change of certificates
		VerifyConnection: func(state tls.ConnectionState) error {
			if len(state.PeerCertificates) == 0 {
				return nil // ClientAuth has allowed that
			}
			return s.verifyChain(state.PeerCertificates, x509.ExtKeyUsageClientAuth)
		},
	}
}

// Client returns the settings for one connection to a server that must prove to be host,
// a domain or an IP address.
func (s *Store) Client(host string) *tls.Config {
	host = strings.TrimSuffix(host, ".")
	if addr, err := netip.ParseAddr(host); err == nil {
		host = addr.String() // as Identities spells it
	}
	return &tls.Config{
		MinVersion:           tls.VersionTLS12,
		ServerName:           host,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return s.ours.Load(), nil },
		InsecureSkipVerify:   true, //nolint:gosec // VerifyConnection applies SIP's rules in place of the web's
		VerifyConnection: func(state tls.ConnectionState) error {
			if err := s.verifyChain(state.PeerCertificates, x509.ExtKeyUsageServerAuth); err != nil {
				return err
			}
			names := Identities(state.PeerCertificates[0])
			if !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, host) }) {
				return fmt.Errorf("the certificate is for %q, not for %s", names, host)
			}
			return nil
		},
	}
}

func (s *Store) verifyChain(chain []*x509.Certificate, usage x509.ExtKeyUsage) error {
	if slices.ContainsFunc(chain[0].UnknownExtKeyUsage, sipDomainUsage.Equal) {
		usage = x509.ExtKeyUsageAny
	}
	_, err := chain[0].Verify(x509.VerifyOptions{
		Roots: s.authorities.Load(), Intermediates: poolOf(chain[1:]), KeyUsages: []x509.ExtKeyUsage{usage},
	})
	return err
}

// Identities returns a certificate's SIP domains (RFC 5922 section 7.1) and IP addresses.
// A wildcard in them stands for nothing but itself (section 7.2).
func Identities(certificate *x509.Certificate) []string {
	var names []string
	for _, uri := range certificate.URIs {
		if uri.Scheme == "sip" && !strings.Contains(uri.Opaque, "@") {
			hostPort, _, _ := strings.Cut(uri.Opaque, ";")
			host, _, _ := strings.Cut(hostPort, ":")
			names = append(names, host)
		}
	}
	if names == nil {
		names = slices.Clone(certificate.DNSNames)
	}
	for _, ip := range certificate.IPAddresses {
		addr, _ := netip.AddrFromSlice(ip)
		names = append(names, addr.Unmap().String())
	}
	for _, extension := range certificate.Extensions {
		if extension.Id.Equal(subjectAltName) {
			return names
		}
	}
	return []string{certificate.Subject.CommonName}
}
