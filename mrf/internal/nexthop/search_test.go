package nexthop

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

func TestServersAreReportedAsTheyBecomeKnown(t *testing.T) {
	const ms, never = time.Millisecond, dnstest.Never
	type delays = map[string]time.Duration
	for name, c := range map[string]struct {
		listeners, domain string
		delays            delays
		down              string
		want              string
	}{
		"a silent backup":            {"UDP", "srv", delays{"A two.test": never}, "", "0s UDP 127.0.1.1:1"},
		"a slow backup":              {"UDP", "srv", delays{"A two.test": 900 * ms}, "", "0s UDP 127.0.1.1:1, 900ms UDP 127.0.1.2:2"},
		"a slow primary":             {"UDP", "srv", delays{"A one.test": 400 * ms}, "", "400ms UDP 127.0.1.1:1, 400ms UDP 127.0.1.2:2"},
		"a late primary":             {"UDP", "srv", delays{"A one.test": 900 * ms}, "", "500ms UDP 127.0.1.2:2, 900ms UDP 127.0.1.1:1"},
		"slow DNS keeps the order":   {"UDP", "srv", delays{"A one.test": 900 * ms, "A two.test": 800 * ms}, "", "900ms UDP 127.0.1.1:1, 900ms UDP 127.0.1.2:2"},
		"a primary that is down":     {"UDP", "srv", delays{"A two.test": 100 * ms}, "127.0.1.1:1", "100ms UDP 127.0.1.2:2, 100ms UDP 127.0.1.1:1"},
		"down, with a silent backup": {"UDP", "srv", delays{"A two.test": never}, "127.0.1.1:1", "500ms UDP 127.0.1.1:1"},
		"a silent AAAA":              {"UDP UDP6", "one", delays{"AAAA one.test": never}, "", "0s UDP 127.0.1.1:5060"},
		"a silent A":                 {"UDP UDP6", "one", delays{"A one.test": never}, "", "500ms UDP [::1]:5060"},
		"a silent second transport":  {"UDP TCP", "srv", delays{"SRV _sip._tcp.srv.test": never}, "", "0s UDP 127.0.1.1:1, 0s UDP 127.0.1.2:2"},
		"a silent first transport":   {"UDP TCP", "srv", delays{"SRV _sip._udp.srv.test": never}, "", "500ms TCP 127.0.1.1:3"},
		"and one with only an A":     {"UDP TCP", "one", delays{"SRV _sip._tcp.one.test": never}, "", "500ms UDP 127.0.1.1:5060"},
		"a silent second NAPTR":      {"UDP TCP", "naptr", delays{"SRV _sip._udp.srv.test": never}, "", "0s TCP 127.0.1.1:3"},
		"a silent first NAPTR":       {"UDP TCP", "naptr", delays{"SRV _sip._tcp.srv.test": never}, "", "500ms UDP 127.0.1.1:1, 500ms UDP 127.0.1.2:2"},
		"TLS is not left for UDP":    {"UDP TLS", "naptr", delays{"SRV _sips._tcp.srv.test": never}, "", "3s TLS 127.0.1.9:5061"},
		"slow SRV records beat an A": {"UDP", "srv", delays{"SRV _sip._udp.srv.test": 900 * ms}, "", "900ms UDP 127.0.1.1:1, 900ms UDP 127.0.1.2:2"},
		"DNS that knows only A":      {"UDP", "one", delays{"NAPTR one.test": never, "SRV _sip._udp.one.test": never}, "", "6s UDP 127.0.1.1:5060"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				zone := dnstest.New(t,
					`naptr.test. NAPTR 1 1 "s" "SIPS+D2T" "" _sips._tcp.srv.test.`, `naptr.test. NAPTR 2 1 "s" "SIP+D2T" "" _sip._tcp.srv.test.`,
					`naptr.test. NAPTR 3 1 "s" "SIP+D2U" "" _sip._udp.srv.test.`, "naptr.test. A 127.0.1.9", "srv.test. A 127.0.1.9",
					"_sip._udp.srv.test. SRV 1 0 1 one.test.", "_sip._udp.srv.test. SRV 2 0 2 two.test.", "_sip._tcp.srv.test. SRV 1 0 3 one.test.",
					"one.test. A 127.0.1.1", "one.test. AAAA ::1", "two.test. A 127.0.1.2")
				zone.Delays = c.delays
				r, start := resolverOf(zone, strings.Fields(c.listeners)...), time.Now()
				if down, err := netip.ParseAddrPort(c.down); err == nil {
					r.MarkDown(transport.Endpoint{Protocol: transport.UDP, Addr: down})
				}
				var reports []string
				err := r.Search(t.Context(), sipmsg.URI{Scheme: "sip", Host: c.domain + ".test"}, func(servers []transport.Endpoint) {
					for _, server := range servers {
						reports = append(reports, fmt.Sprint(time.Since(start), " ", server.Protocol, " ", server.Addr))
					}
				})
				if got := strings.Join(reports, ", "); err != nil || got != c.want {
					t.Errorf("got %s and %v, want %s", got, err, c.want)
				}
			})
		})
	}
}

func TestAnUrgentLookUpIsMadeWhateverOthersHaveMet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		zone := dnstest.New(t, "a.test. A 127.0.1.1", "b.test. A 127.0.1.2")
		zone.Delays = map[string]time.Duration{"A a.test": dnstest.Never}
		r := resolverOf(zone)
		r.sip.get(t.Context(), addressOf("a.test"))
		zone.Delays = nil
		calls, hangUp := context.WithCancel(t.Context())
		defer hangUp()
		for i := range maxInFlight {
			go r.sip.get(calls, addressOf(fmt.Sprint(i, ".silent.test")))
		}
		synctest.Wait()
		for name, obstacle := range map[string]error{"a.test": errSilence, "b.test": errBusy} {
			if err := r.sip.get(calls, addressOf(name)).err; !errors.Is(err, obstacle) {
				t.Errorf("an ordinary look-up of %s: %v", name, err)
			}
			for _, ctx := range []context.Context{Urgently(calls), calls} {
				if got := r.sip.get(ctx, addressOf(name)); len(got.records) != 1 {
					t.Errorf("%s: %v", name, got.err)
				}
			}
		}
		if r.sip.byUse.Len() != len(r.sip.entries) {
			t.Errorf("%d entries are in use, of %d", len(r.sip.entries), r.sip.byUse.Len())
		}
	})
}
