package switchboard_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
)

func TestExplainShowsTheWayOfACall(t *testing.T) {
	t.Parallel()
	translate := func(called, to string) config.Rule {
		return config.Rule{Name: "r", Match: config.Match{Called: called}, Translate: &config.Translate{To: to}}
	}
	cfg := config.Default()
	cfg.ENUM.Suffix, cfg.SIP.NextHop, cfg.SIP.Advertise = "e164.test", "sip:127.0.1.9", netip.MustParseAddr("127.0.2.1")
	cfg.Rules = []config.Rule{
		translate("1", "200"), translate("2", "sip:bob@127.0.1.2?Subject=x"),
		{Name: "r", Match: config.Match{Called: "110"}, Emergency: &config.Emergency{URN: "urn:service:sos", AnsweringPoint: "+811", Domain: "127.0.1.4"}},
	}
	zone := dnstest.New(t, `1.1.8.e164.test. NAPTR 1 1 "u" "E2U+sip" "!.*!sip:desk@127.0.1.3!" .`)
	const byNextHop = ", via sip:127.0.1.9 (sip.next_hop), try 1 UDP 127.0.1.9:5060"
	for called, want := range map[string]string{
		"sips:1@home.test": "target sips:200@home.test;user=phone" + byNextHop,
		"sip:1@127.0.0.1":  "target sip:200@127.0.1.9;user=phone" + byNextHop,
		"sip:1@127.0.2.1":  "target sip:200@127.0.1.9;user=phone" + byNextHop,
		"2":                "target sip:bob@127.0.1.2, try 1 UDP 127.0.1.2:5060",
		"110": "target urn:service:sos, via sip:+811@127.0.1.3;user=phone;lr (Route), try 1 UDP 127.0.1.3:5060, " +
			"then sip:127.0.1.9 (sip.next_hop), try 1 UDP 127.0.1.9:5060",
	} {
		var steps []string
		err := switchboard.Explain(t.Context(), cfg, nexthop.Config{
			DNS: config.DNS{Servers: []netip.AddrPort{dnstest.Server}}, ENUM: cfg.ENUM, Exchange: zone.Exchange,
			Listening: []transport.Endpoint{{Protocol: transport.UDP, Addr: netip.MustParseAddrPort("127.0.0.1:5060")}},
			Trace: func(step, text string) {
				if step != "rule" && step != "NAPTR" {
					steps = append(steps, step+" "+text)
				}
			},
		}, nil, called, route.Request{})
		if got := strings.Join(steps, ", "); err != nil || got != want {
			t.Errorf("%s: got %v after\n     %s\nwant %s", called, err, got, want)
		}
	}
}
