package transport

import (
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/certs"
	"github.com/ims-mrf/mrf/internal/testutil/certtest"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

var localhost = netip.MustParseAddr("127.0.0.1")

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// start answers each request with a 200, and trusts only the two usual loopback addresses.
func start(t *testing.T, protocol Protocol, ip netip.Addr, config Config) *Transport {
	t.Helper()
	config.Listen, config.Log = []Endpoint{{Protocol: protocol, Addr: netip.AddrPortFrom(ip, 0)}}, slog.New(slog.DiscardHandler)
	tr := must(Listen(config))
	t.Cleanup(tr.Close)
	tr.Start(func(req *sipmsg.Message, flow Flow) {
		if req.IsRequest() {
			back, _, _ := flow.ResponseFlow(req)
			back.Send(req.Response(sipmsg.OK, "tag").Marshal(), nil)
		}
	}, func(source netip.Addr) bool { return source == ip })
	return tr
}

func startTLS(t *testing.T, files config.Certificates) *Transport {
	t.Helper()
	return start(t, TLS, localhost, Config{Certificates: must(certs.Open(files))})
}

func listenTCP(t *testing.T, ip netip.Addr) *net.TCPListener {
	var settings net.ListenConfig
	settings.SetMultipathTCP(false) // it saves no SYN
	listener := must(settings.Listen(t.Context(), "tcp", netip.AddrPortFrom(ip, 0).String())).(*net.TCPListener)
	t.Cleanup(func() { listener.Close() })
	_ = listener.SetDeadline(time.Now().Add(patience))
	return listener
}

// sendTo sends a 200 with the Call-ID "hello", and returns where its failure is told.
func sendTo(tr *Transport, peer Endpoint) chan error {
	failed := make(chan error, 2)
	hello := must(sipmsg.Parse([]byte(request("hello", "h", "")))).Response(sipmsg.OK, "tag")
	must(tr.FlowTo(peer)).Send(hello.Marshal(), func(err error) { failed <- err })
	return failed
}

func wantFailure(t *testing.T, failed chan error, text string) {
	t.Helper()
	select {
	case err := <-failed:
		if !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	case <-time.After(patience):
		t.Errorf("no failure with %q", text)
	}
}

func TestClientCertificates(t *testing.T) {
	ca := certtest.NewAuthority(t)
	shown := map[string]tls.Certificate{"none": {}, "good": ca.Issue("a.test").Pair, "foreign": certtest.NewAuthority(t).Issue("a.test").Pair}
	for mode, admitted := range map[config.ClientAuth]string{
		config.ClientAuthNone: "none good foreign", config.ClientAuthOptional: "none good", config.ClientAuthRequired: "good",
	} {
		files := ca.Issue("127.0.0.1").Files
		files.ClientAuth = mode
		addr := startTLS(t, files).Endpoints()[0].Addr
		for name, pair := range shown {
			for _, version := range []uint16{tls.VersionTLS11, tls.VersionTLS12, tls.VersionTLS13} {
				conn := adopt(t, tls.Client(dial(t, TCP, addr).Conn, &tls.Config{
					RootCAs: ca.Pool(), ServerName: "127.0.0.1", MinVersion: version, MaxVersion: version,
					GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &pair, nil },
				}))
				_, _ = io.WriteString(conn, request("id", "h", ""))
				line, err := conn.reader.ReadString('\n')
				if want := version != tls.VersionTLS11 && strings.Contains(admitted, name); strings.Contains(line, "200") != want {
					t.Errorf("%s, %s certificate, %s: got %q, %v", mode, name, tls.VersionName(version), line, err)
				}
			}
		}
	}
}

func TestConnectionsThatWeOpenAreScreenedAndServeOneDomain(t *testing.T) {
	ca := certtest.NewAuthority(t)
	server := &tls.Config{Certificates: []tls.Certificate{ca.Issue("a.test").Pair}, ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: ca.Pool()}
	for _, protocol := range []Protocol{TCP, TLS} {
		tr, listener := start(t, protocol, localhost, Config{Certificates: must(certs.Open(ca.Issue("us.test").Files))}), listenTCP(t, localhost)
		to := Endpoint{Protocol: protocol, Addr: addrPort(listener.Addr()), Name: "a.test"}
		sendTo(tr, to)
		conn := must(listener.Accept())
		if protocol == TLS {
			conn = tls.Server(conn, server)
		}
		p := adopt(t, conn)
		p.expect(sipmsg.OK, "hello")
		p.send(strings.Replace(request("broken", "h", ""), "\r\nl:", "\r\nno colon\r\nl:", 1) + request("sound", "h", ""))
		p.expect(sipmsg.BadRequest, "broken")
		p.expect(sipmsg.OK, "sound")
		sendTo(tr, to)
		p.expect(sipmsg.OK, "hello")

		if to.Name = "b.test"; protocol == TLS {
			failed := sendTo(tr, to)
			_ = tls.Server(must(listener.Accept()), server).Handshake()
			wantFailure(t, failed, "not for b.test")
		}
	}
}

func TestARefusalOfOurCertificateFailsTheMessage(t *testing.T) {
	ca := certtest.NewAuthority(t)
	theirs, ours := ca.Issue("127.0.0.1").Files, certtest.NewAuthority(t).Issue("us.test").Files
	theirs.ClientAuth, ours.CA = config.ClientAuthRequired, theirs.CA
	wantFailure(t, sendTo(startTLS(t, ours), startTLS(t, theirs).Endpoints()[0]), "")
}

func wantClosed(t *testing.T, p peer) {
	t.Helper()
	if _, err := p.reader.ReadByte(); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("the connection is still open: %v", err)
	}
}

func TestStalledHandshakesEndAndHoldUpNobody(t *testing.T) {
	t.Parallel()
	ca := certtest.NewAuthority(t)
	addr := startTLS(t, ca.Issue("127.0.0.1").Files).Endpoints()[0].Addr
	stalled := dial(t, TCP, addr)
	p := adopt(t, tls.Client(dial(t, TCP, addr).Conn, &tls.Config{RootCAs: ca.Pool(), ServerName: "127.0.0.1"}))
	p.send(request("id", "h", ""))
	p.expect(sipmsg.OK, "id")
	wantClosed(t, stalled)
	p.send(request("later", "h", ""))
	p.expect(sipmsg.OK, "later")
}

func TestAnUntrustedSourceGetsNoHandshake(t *testing.T) {
	ca := certtest.NewAuthority(t)
	addr := startTLS(t, ca.Issue("127.0.0.1").Files).Endpoints()[0].Addr
	conn, err := net.DialTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}, net.TCPAddrFromAddrPort(addr))
	if err != nil {
		t.Skip("this host has one loopback address: ", err)
	}
	if tls.Client(adopt(t, conn), &tls.Config{RootCAs: ca.Pool(), ServerName: "127.0.0.1"}).Handshake() == nil {
		t.Error("the handshake succeeded")
	}
}

func TestAClearConnectionNeverStandsInForTLS(t *testing.T) {
	peer := Endpoint{Protocol: TCP, Addr: netip.AddrPortFrom(localhost, 5061)}
	flow := must(start(t, TCP, localhost, Config{}).FlowTo(peer))
	peer.Protocol = TLS
	if _, suits := flow.Toward(peer); suits {
		t.Error("the TCP flow was taken")
	}
}
