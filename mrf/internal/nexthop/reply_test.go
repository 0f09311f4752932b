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

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
)

const (
	numberName  = "1.8.e164.test."
	numberNAPTR = ` NAPTR 1 1 "u" "E2U+sip" "!.*!sip:found@a.test!" .`
	delegation  = "8.e164.test. NS ns.elsewhere.test."
	zoneSOA     = "e164.test. SOA ns.test. admin.test. 1 1 1 1 60"
)

// script changes a recursive server's empty reply.
type script func(reply *dns.Msg)

func says(answer, authority string) script {
	parse := func(text string) (records []dns.RR) {
		for line := range strings.Lines(text) {
			record, err := dns.NewRR(line)
			if err != nil {
				panic(err)
			}
			records = append(records, record)
		}
		return records
	}
	return func(reply *dns.Msg) { reply.Answer, reply.Ns = parse(answer), parse(authority) }
}

// scripted has two servers if both is set. The first answers for numberName by the script, and
// otherwise they answer from the zone.
func scripted(zone *dnstest.Zone, first script, both bool) *Resolver {
	servers := []netip.AddrPort{dnstest.Server}
	if both {
		servers = append(servers, dnstest.SecondServer)
	}
	return New(Config{
		DNS: config.DNS{Servers: servers}, ENUM: config.ENUM{Suffix: "e164.test"},
		Exchange: func(ctx context.Context, network string, server netip.AddrPort, query *dns.Msg) (*dns.Msg, error) {
			if server != dnstest.Server || query.Question[0].Name != numberName {
				return zone.Exchange(ctx, network, server, query)
			}
			reply := new(dns.Msg).SetReply(query)
			reply.RecursionAvailable = true
			first(reply)
			return reply, nil
		},
	})
}

func TestOnlyANegativeAnswerMeansNoSuchNumber(t *testing.T) {
	nameError := func(rest script) script {
		return func(reply *dns.Msg) { rest(reply); reply.Rcode = dns.RcodeNameError }
	}
	const alias = numberName + " CNAME gone.e164.test."
	for name, c := range map[string]struct {
		reply script
		want  error
	}{
		"NODATA with SOA and NS":     {says("", delegation+"\n"+zoneSOA), ErrNoSuchNumber},
		"NODATA with SOA":            {says("", zoneSOA), ErrNoSuchNumber},
		"NODATA with nothing":        {says("", ""), ErrNoSuchNumber},
		"NODATA behind an alias":     {says(alias, zoneSOA), ErrNoSuchNumber},
		"NXDOMAIN with NS":           {nameError(says("", delegation)), ErrNoSuchNumber},
		"NXDOMAIN behind an alias":   {nameError(says(alias, "")), ErrNoSuchNumber},
		"a referral":                 {says("", delegation), errReferral},
		"a referral to the root":     {says("", ". NS a.root.test."), errReferral},
		"NODATA with no flags":       {func(reply *dns.Msg) { reply.RecursionAvailable = false }, ErrNoSuchNumber},
		"truncated over TCP too":     {func(reply *dns.Msg) { reply.Truncated = true }, errTruncated},
		"another question":           {func(reply *dns.Msg) { reply.Question[0].Name = "other.test." }, errOtherQuestion},
		"the records of other names": {says("other.test."+numberNAPTR, ""), errOtherQuestion},
		"an alias of itself":         {says(numberName+" CNAME "+numberName, ""), errAliases},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				zone, start := dnstest.New(t, numberName+numberNAPTR), time.Now()
				if _, err := scripted(zone, c.reply, false).Number(t.Context(), "+81"); !errors.Is(err, c.want) {
					t.Errorf("got %v, want %v", err, c.want)
				}
				uri, err := scripted(zone, c.reply, true).Number(t.Context(), "+81")
				if asksSecond := !errors.Is(c.want, ErrNoSuchNumber); (uri.User == "found") != asksSecond || time.Since(start) > 0 {
					t.Errorf("with a second server, got %v, %v after %v", uri, err, time.Since(start))
				}
			})
		})
	}
}

func TestAReferralIsKeptOnlyAsAFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reply := says("", delegation)
		r := scripted(dnstest.New(t), func(m *dns.Msg) { reply(m) }, false)
		for range 2 {
			if _, err := r.Number(t.Context(), "+81"); !errors.Is(err, errReferral) {
				t.Errorf("got %v", err)
			}
			reply = says(numberName+numberNAPTR, "")
		}
		time.Sleep(failureTTL)
		if _, err := r.Number(t.Context(), "+81"); err != nil {
			t.Error(err)
		}
	})
}

func TestAnAliasThatComesAloneIsFollowed(t *testing.T) {
	const alias = numberName + " CNAME 1.ported.test."
	for name, reply := range map[string]script{
		"CNAME":                   says(alias, ""),
		"with a referral":         says(alias, "ported.test. NS ns.ported.test."),
		"with its own zone's SOA": says(alias, zoneSOA),
		"DNAME":                   says("8.e164.test. DNAME ported.test.", ""),
		"DNAME and its CNAME":     says("8.e164.test. DNAME ported.test.\n"+alias, ""),
	} {
		if uri, err := scripted(dnstest.New(t, "1.ported.test."+numberNAPTR), reply, false).Number(t.Context(), "+81"); uri.User != "found" {
			t.Errorf("%s: got %v, %v", name, uri, err)
		}
	}
}

func TestEveryKindOfQueryFollowsAliases(t *testing.T) {
	zone := dnstest.New(t,
		"a.test. CNAME b.test.", `b.test. NAPTR 1 1 "s" "SIP+D2U" "" _sip._udp.b.test.`,
		"_sip._udp.b.test. CNAME _sip._udp.c.test.", "_sip._udp.c.test. SRV 1 0 5070 gw.test.",
		"gw.test. CNAME host.test.", "host.test. A 127.0.1.1", "host.test. AAAA ::1")
	zone.AliasesAlone = true
	wantLocated(t, resolverOf(zone, "UDP", "UDP6"), "sip:a.test", "UDP 127.0.1.1:5070, UDP [::1]:5070")
}

func TestAChainOfAliasesIsBoundedAndKeptForItsLeastTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lines := []string{"n0.test. A 127.0.1.1"}
		for i := range maxAliases + 1 {
			lines = append(lines, fmt.Sprintf("n%d.test. %d CNAME n%d.test.", i+1, 10+i, i))
		}
		zone := dnstest.New(t, lines...)
		zone.AliasesAlone = true
		r := resolverOf(zone)
		wantLocated(t, r, "sip:n9.test:5060", "A of n9.test: the name leads through more than 8 aliases")
		zone.Asked()
		for _, queries := range []int{maxAliases + 1, 0, maxAliases + 1} {
			wantLocated(t, r, "sip:n8.test:5060", "UDP 127.0.1.1:5060")
			wantQueries(t, zone, queries)
			time.Sleep(5 * time.Second)
		}
	})
}
