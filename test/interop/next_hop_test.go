package interop

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const (
	targetInENUM = "4.4.4.4.3.3.3.3.0.9.1.8.e164.test"
	portedTarget = "sip:" + target + ";npdi;rn=+81901234@carrier.test;user=phone"
)

// carrierDNS leads target to the gateways, in that order, and returns the settings that use it.
func carrierDNS(t *testing.T, gateways ...netip.AddrPort) string {
	t.Helper()
	records := []string{
		"naptr-record=" + targetInENUM + ",10,10,u,E2U+email:mailto,!^.*$!mailto:someone@carrier.test!",
		"naptr-record=" + targetInENUM + `,20,10,u,E2U+pstn:sip,!^\+81(.*)$!sip:+81\1;npdi;rn=+81901234@carrier.test;user=phone!`,
		"naptr-record=carrier.test,10,10,s,SIP+D2U,,_sip._udp.edge.carrier.test",
	}
	// So many that the answer is truncated, and must be fetched over TCP.
	for i := range 12 {
		records = append(records, fmt.Sprintf("naptr-record=%s,30,%d,u,E2U+web:http,!^.*$!http://carrier.test/%s!", targetInENUM, i, strings.Repeat("x", 100)))
	}
	for i, gateway := range gateways {
		records = append(records,
			fmt.Sprintf("srv-host=_sip._udp.edge.carrier.test,gw%d.carrier.test,%d,%d,50", i+1, gateway.Port(), i+1),
			fmt.Sprintf("host-record=gw%d.carrier.test,%s", i+1, gateway.Addr()))
	}
	server := rig.Dnsmasq(t, records...)
	return fmt.Sprintf("dns: {servers: %q}\nenum: {suffix: e164.test}\n", server.Addr)
}

func TestForwardedCallSurvivesItsFirstGateways(t *testing.T) {
	t.Parallel()
	dead := rtptest.Listen(t, rig.IPv4)
	overloaded := serve(t, rig.IPv4, "rules:\n  - reject: {status: 503}\n")
	c := callee{HangsUp: true}.start(t)
	settings := carrierDNS(t, dead.Addr, overloaded.SIP, c.SIP)
	server := serve(t, rig.IPv4, settings+forwardRule(target, "model: forking"))

	volteCall(t, server.SIP, caller.Callee)
	c.Wait()

	if invite, _ := dead.Read(); !strings.HasPrefix(string(invite), "INVITE "+portedTarget+";cause=302 ") {
		t.Errorf("the first gateway got %q", invite)
	}
	if got := overloaded.EndedCalls(1)[0]["status"]; got != "503" {
		t.Errorf("the second gateway answered %q, want 503", got)
	}
}

func TestResolveShowsEveryStep(t *testing.T) {
	t.Parallel()
	settings := carrierDNS(t, netip.AddrPortFrom(rig.IPv4, 5071), netip.AddrPortFrom(rig.IPv4, 5072))
	dir := t.TempDir()
	file := testenv.WriteFile(t, dir, "mrf.yaml", fmt.Appendf(nil, "%srules:\n  - {name: office, match: {called: %q}, forward: {to: %q}}\n", settings, dialled, target))

	command := proctest.Start(t, dir, proctest.Binary(t), "resolve", "--config", file, "--country", "jp", "03-1111-1111")
	command.Wait()
	t.Log(command.Output())
	rest := command.Output()
	for _, step := range []string{
		"rule    office: forward\n",
		"NAPTR   " + targetInENUM + `: 20 10 "u" "E2U+pstn:sip"`,
		`ENUM    skips 10 10 "E2U+email:mailto": it is not for SIP`,
		"ENUM    " + target + " goes on as " + portedTarget + "\n",
		`NAPTR   carrier.test: 10 10 "s" "SIP+D2U" "" _sip._udp.edge.carrier.test. (TTL 60 s)`,
		"SRV     _sip._udp.edge.carrier.test: 1 50 5071 gw1.carrier.test.",
		"A       gw1.carrier.test: 127.0.0.1",
		"A       gw2.carrier.test: 127.0.0.1",
		"try 1   UDP 127.0.0.1:5071\ntry 2   UDP 127.0.0.1:5072\n",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, step); !found {
			t.Fatalf("the next step is not %q", step)
		}
	}

	proctest.Start(t, dir, proctest.Binary(t), "resolve", "--config", file, "+81399999999").
		AwaitOutput("ENUM has no such number, and sip.next_hop is not set")
}
