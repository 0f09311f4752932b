package nexthop

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// resolverOf listens on UDP over IPv4, or else on listeners such as "TCP" and "UDP6".
func resolverOf(zone *dnstest.Zone, listeners ...string) *Resolver {
	cfg := Config{DNS: config.DNS{Servers: []netip.AddrPort{dnstest.Server}}, ENUM: config.ENUM{Suffix: "e164.test"}, Exchange: zone.Exchange}
	if listeners == nil {
		listeners = []string{"UDP"}
	}
	for _, listener := range listeners {
		protocol, isIPv6 := strings.CutSuffix(listener, "6")
		addr := netip.MustParseAddrPort("127.0.0.1:5060")
		if isIPv6 {
			addr = netip.MustParseAddrPort("[::1]:5060")
		}
		cfg.Listening = append(cfg.Listening, transport.Endpoint{Protocol: transport.Protocol(protocol), Addr: addr})
	}
	return New(cfg)
}

// located writes the servers of a URI, or the error.
func located(t *testing.T, r *Resolver, text string) string {
	t.Helper()
	uri, _ := sipmsg.ParseURI(text)
	servers, err := r.Locate(t.Context(), uri)
	if err != nil {
		return err.Error()
	}
	var each []string
	for _, server := range servers {
		each = append(each, strings.TrimSpace(fmt.Sprintf("%s %s %s", server.Protocol, server.Addr, server.Name)))
	}
	return strings.Join(each, ", ")
}

func wantLocated(t *testing.T, r *Resolver, text, want string) {
	t.Helper()
	if got := located(t, r, text); got != want {
		t.Errorf("%s: got %s, want %s", text, got, want)
	}
}

func TestLocate(t *testing.T) {
	zone := dnstest.New(t,
		`a.test. NAPTR 30 1 "s" "SIP+D2U" "" _sip._udp.a.test.`,
		`a.test. NAPTR 20 1 "s" "SIP+D2T" "" tcp.elsewhere.test.`,
		`a.test. NAPTR 10 1 "s" "SIPS+D2T" "" _sips._tcp.a.test.`,
		`a.test. NAPTR 5 1 "s" "SIP+D2S" "" _sip._sctp.a.test.`,
		"_sip._udp.a.test. SRV 2 0 5072 two.test.", "_sip._udp.a.test. SRV 1 0 5071 one.test.", "_sip._udp.a.test. SRV 0 0 5070 broken.test.",
		"tcp.elsewhere.test. SRV 1 0 5073 one.test.", "_sips._tcp.a.test. SRV 1 0 5074 one.test.",
		"_sip._tcp.b.test. SRV 1 0 5075 two.test.", "_sip._udp.closed.test. SRV 0 0 0 .", "closed.test. A 127.0.1.9",
		"alias.test. CNAME one.test.", "a.test. A 127.0.1.9", "one.test. A 127.0.1.1", "one.test. AAAA ::1", "two.test. A 127.0.1.2",
		`bare.test. NAPTR 1 1 "s" "SIPS+D2T" "" _sips._tcp.bare.test.`, "bare.test. A 127.0.1.8",
		`b.test. NAPTR 1 1 "s" "SIP+D2U" "!.*!x!" _sip._udp.a.test.`,
		"void.test. A 0.0.0.0")
	for _, c := range []struct{ listeners, uri, want string }{
		{"UDP", "sip:a.test", "UDP 127.0.1.1:5071, UDP 127.0.1.2:5072"},
		{"UDP6", "sip:a.test", "UDP [::1]:5071"},
		{"UDP TCP TCP6", "sip:a.test", "TCP 127.0.1.1:5073, TCP [::1]:5073"},
		{"UDP TCP TLS", "sip:a.test", "TLS 127.0.1.1:5074 a.test"},
		{"UDP TLS", "sips:A.test", "TLS 127.0.1.1:5074 a.test"},
		{"UDP TLS", "sip:a.test;transport=tls", "TLS 127.0.1.1:5074 a.test"},
		{"UDP TLS", "sips:two.test", "TLS 127.0.1.2:5061 two.test"},
		{"UDP TCP", "sips:a.test", "there is no SIP listener for TLS"},
		{"UDP TCP", "sip:a.test;transport=udp", "UDP 127.0.1.1:5071, UDP 127.0.1.2:5072"},
		{"UDP TCP", "sip:a.test:5060", "UDP 127.0.1.9:5060"},
		{"UDP TCP", "sip:b.test", "TCP 127.0.1.2:5075"},
		{"UDP TLS", "sip:bare.test", "TLS 127.0.1.8:5061 bare.test"},
		{"TCP TLS", "sip:alias.test", "TCP 127.0.1.1:5060"},
		{"UDP", "sip:closed.test", "closed.test has no address that a SIP listener can reach"},
		{"UDP", "sip:void.test", "void.test has no address that a SIP listener can reach"},
		{"UDP", "sip:broken.test", "A of broken.test: the DNS server answers SERVFAIL"},
		{"UDP", "sip:localhost", "UDP 127.0.0.1:5060"},
		{"UDP", "sip:127.0.1.7", "UDP 127.0.1.7:5060"},
		{"UDP", "tel:+81", "a tel URI names no host"},
	} {
		wantLocated(t, resolverOf(zone, strings.Fields(c.listeners)...), c.uri, c.want)
	}
}

func TestWeightsShareTheCalls(t *testing.T) {
	r := resolverOf(dnstest.New(t, "gw.test. A 127.0.1.1",
		"_sip._udp.a.test. SRV 1 10 1 gw.test.", "_sip._udp.a.test. SRV 1 30 2 gw.test.", "_sip._udp.a.test. SRV 1 60 3 gw.test.",
		"_sip._udp.a.test. SRV 2 900 4 gw.test."))
	const draws = 4000
	first := map[string]int{}
	for range draws {
		servers := strings.Split(located(t, r, "sip:a.test"), ", ")
		if len(servers) != 4 || servers[3] != "UDP 127.0.1.1:4" {
			t.Fatalf("got %v", servers)
		}
		first[servers[0]]++
	}
	for i, percent := range []int{10, 30, 60} {
		const slack = 240 // over seven standard deviations
		if got, want := first[fmt.Sprint("UDP 127.0.1.1:", i+1)], draws*percent/100; got < want-slack || got > want+slack {
			t.Errorf("weight %d came first %d times in %d", percent, got, draws)
		}
	}
}

func TestAServerThatIsDownComesLastForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := resolverOf(dnstest.New(t, "a.test. A 127.0.1.1", "a.test. A 127.0.1.2"), "TLS")
		r.MarkDown(transport.Endpoint{Protocol: transport.TLS, Addr: netip.MustParseAddrPort("127.0.1.1:5061")})
		wantLocated(t, r, "sips:a.test", "TLS 127.0.1.2:5061 a.test, TLS 127.0.1.1:5061 a.test")
		time.Sleep(downTime)
		wantLocated(t, r, "sips:a.test", "TLS 127.0.1.1:5061 a.test, TLS 127.0.1.2:5061 a.test")
	})
}

func TestTheSystemsFiles(t *testing.T) {
	resolvConf, hosts := filepath.Join(t.TempDir(), "resolv.conf"), filepath.Join(t.TempDir(), "hosts")
	for path, text := range map[string]string{resolvConf: "nameserver 127.0.2.9\nsearch lab.test\n", hosts: "# hosts\n127.0.1.5 pbx PBX.test # gw\n"} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	zone := dnstest.New(t, "gw.lab.test. A 127.0.1.6")
	r := resolverOf(zone)
	if r.system = readSystem(resolvConf, hosts); fmt.Sprint(r.system.servers) != "[127.0.2.9:53]" {
		t.Errorf("the servers are %v", r.system.servers)
	}
	wantLocated(t, r, "sip:pbx.test", "UDP 127.0.1.5:5060")
	wantQueries(t, zone, 0)
	wantLocated(t, r, "sip:gw", "UDP 127.0.1.6:5060")
}
