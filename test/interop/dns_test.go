package interop

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const pointInENUM = "0.1.1.0.9.9.9.9.3.1.8.e164.test"

func askingAt(server netip.AddrPort) string {
	return fmt.Sprintf("dns: {servers: %q}\nenum: {suffix: e164.test}\n", server)
}

// putThrough returns the INVITE that the callee got, and how long after the caller's it came.
func putThrough(t *testing.T, c urgentCall, server *rig.Server, far *rig.SIPp) (rig.Message, time.Duration) {
	t.Helper()
	c.Final = 200
	sent := c.run(t, server).First(t, "INVITE")
	invite := far.Ladder().First(t, "INVITE")
	return invite, invite.At.Sub(sent.At)
}

func TestAnEmergencyCallDoesNotWaitOutASilentDNSServer(t *testing.T) {
	t.Parallel()
	const wholeLookUp = 8 * time.Second
	silent, far := rtptest.Listen(t, rig.IPv4), callee{HangsUp: true}.start(t)
	server := serve(t, rig.IPv4, nextHop(far.SIP)+askingAt(silent.Addr)+fmt.Sprintf(emergencyRules, "psap.test"))
	invite, delay := putThrough(t, urgentCall{URI: "tel:110"}, server, far)
	wantHeader(t, invite, "Route", "<sip:"+policePoint+"@psap.test;user=phone;lr>")
	if t.Log("the INVITE went on after", delay); delay > wholeLookUp-time.Second {
		t.Error("it waited for the whole look-up")
	}
}

func TestAnEmergencyRouteTakesOnlyTheHostAndNPDIFromENUM(t *testing.T) {
	t.Parallel()
	far := callee{HangsUp: true}.start(t)
	names := rig.Dnsmasq(t, fmt.Sprintf("naptr-record=%s,10,10,u,E2U+pstn:sip,!^.*$!sip:+81300000000;npdi;rn=+81901234@%s;user=phone!", pointInENUM, far.SIP))
	server := serve(t, rig.IPv4, askingAt(names.Addr)+fmt.Sprintf(emergencyRules, "psap.test"))
	invite, _ := putThrough(t, urgentCall{URI: "tel:110"}, server, far)
	wantHeader(t, invite, "Route", fmt.Sprintf("<sip:%s;npdi@%s;user=phone;lr>", policePoint, far.SIP))
}

func TestThePrimaryDoesNotWaitForItsBackupsLookUp(t *testing.T) {
	t.Parallel()
	const wholeQuery = 3 * time.Second
	silent, far := rtptest.Listen(t, rig.IPv4), callee{HangsUp: true}.start(t)
	names := rig.Dnsmasq(t,
		fmt.Sprintf("srv-host=_sip._udp.carrier.test,gw.carrier.test,%d,1", far.SIP.Port()), "host-record=gw.carrier.test,127.0.0.1",
		"srv-host=_sip._udp.carrier.test,gw.silent.test,5060,2", fmt.Sprintf("server=/silent.test/%s#%d", silent.Addr.Addr(), silent.Addr.Port()))
	server := serve(t, rig.IPv4, askingAt(names.Addr))
	_, delay := putThrough(t, urgentCall{URI: dialledURI, Headers: []string{"Route: <sip:" + target + "@carrier.test;user=phone;lr>"}}, server, far)
	names.AwaitOutput("forwarded gw.silent.test")
	if t.Log("the INVITE went on after", delay); delay > wholeQuery-100*ms {
		t.Error("it waited for the whole query")
	}
}

// authoritativeDNS answers a name with its one record, and follows no alias. An NS record makes a
// referral.
func authoritativeDNS(t *testing.T, lines ...string) netip.AddrPort {
	t.Helper()
	records := map[string]dns.RR{}
	for _, line := range lines {
		record, err := dns.NewRR(line)
		if err != nil {
			t.Fatal(err)
		}
		records[record.Header().Name] = record
	}
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(rig.IPv4, 0)))
	if err != nil {
		t.Fatal(err)
	}
	server := &dns.Server{PacketConn: conn, Handler: dns.HandlerFunc(func(w dns.ResponseWriter, query *dns.Msg) {
		reply := new(dns.Msg).SetReply(query)
		switch record := records[query.Question[0].Name].(type) {
		case nil:
			reply.Rcode = dns.RcodeNameError
		case *dns.NS:
			reply.Ns = []dns.RR{record}
		default:
			reply.Answer, reply.Authoritative = []dns.RR{record}, true
		}
		_ = w.WriteMsg(reply) // the query is repeated
	})}
	go func() { _ = server.ActivateAndServe() }() // until the socket closes
	t.Cleanup(func() { conn.Close() })
	return netip.MustParseAddrPort(conn.LocalAddr().String())
}

func TestAReferralOrAnAliasIsNotNoSuchNumber(t *testing.T) {
	t.Parallel()
	far := callee{HangsUp: true}.start(t)
	names := authoritativeDNS(t, "1.1.8.e164.test. NS ns.donor.test.", "2.1.8.e164.test. CNAME ported.test.",
		fmt.Sprintf(`ported.test. NAPTR 1 1 "u" "E2U+sip" "!.*!sip:ported@%s!" .`, far.SIP))
	server := serve(t, rig.IPv4, askingAt(names)+"rules:\n  - assist: {ringback: none}\n")

	if warning := (urgentCall{URI: "tel:+811", Final: 500}).run(t, server).First(t, "500 INVITE").Header("Warning"); !strings.Contains(warning, "referral") {
		t.Errorf("the Warning is %s", warning)
	}
	if invite, _ := putThrough(t, urgentCall{URI: "tel:+812"}, server, far); !strings.HasPrefix(invite.Text, "INVITE sip:ported@") {
		t.Errorf("the callee got\n%s", invite.Text)
	}
}
