package nexthop

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop/dnstest"
)

func wantQueries(t *testing.T, zone *dnstest.Zone, want int) {
	t.Helper()
	if asked := zone.Asked(); len(asked) != want {
		t.Errorf("asked %v, want %d queries", asked, want)
	}
}

func addressOf(name string) question { return question{name + ".", dns.TypeA} }

func TestAnswersAreKeptForTheirTTL(t *testing.T) {
	for name, ttl := range map[string]time.Duration{
		"a.test": time.Minute, "alias.test": 7 * time.Second, "forever.test": maxTTL, "none.test": dnstest.NegativeTTL, "broken.test": failureTTL,
	} {
		synctest.Test(t, func(t *testing.T) {
			zone := dnstest.New(t, "alias.test. 7 CNAME a.test.", "a.test. 60 A 127.0.1.1", "a.test. 90 A 127.0.1.2", "forever.test. 9999999 A 127.0.1.1")
			c := resolverOf(zone).sip
			c.get(t.Context(), addressOf(name))
			time.Sleep(ttl - time.Millisecond)
			c.get(t.Context(), addressOf(name))
			wantQueries(t, zone, 1)
			time.Sleep(time.Millisecond)
			c.get(t.Context(), addressOf(name))
			wantQueries(t, zone, 1)
		})
	}
}

func TestAFullCacheDropsWhatWasUsedLeastLately(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		zone := dnstest.New(t)
		c := resolverOf(zone).sip
		for i := range maxEntries {
			c.get(t.Context(), addressOf("busy.test"))
			c.get(t.Context(), addressOf(fmt.Sprint(i, ".test")))
		}
		if asked := len(zone.Asked()); asked != maxEntries+1 || len(c.entries) != maxEntries {
			t.Errorf("%d queries left %d entries", asked, len(c.entries))
		}
		c.get(t.Context(), addressOf("0.test"))
		wantQueries(t, zone, 1)
	})
}

func TestIdenticalQueriesAreMergedAndOutliveTheFirstCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		zone := dnstest.New(t, "a.test. A 127.0.1.1")
		zone.Delay = 500 * time.Millisecond
		r := resolverOf(zone)
		first, hangUp := context.WithCancel(t.Context())
		var calls sync.WaitGroup
		calls.Go(func() { r.sip.get(first, addressOf("a.test")) })
		synctest.Wait()
		for range 50 {
			calls.Go(func() { wantLocated(t, r, "sip:A.test:5060", "UDP 127.0.1.1:5060") })
		}
		synctest.Wait()
		hangUp()
		calls.Wait()
		wantQueries(t, zone, 1)
	})
}

func TestNoLookUpWaitsForAnotherName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, start := resolverOf(dnstest.New(t, "a.test. A 127.0.1.1")), time.Now()
		calls, hangUp := context.WithCancel(t.Context())
		for i := range maxInFlight - 1 {
			go r.sip.get(calls, addressOf(fmt.Sprint(i, ".silent.test")))
		}
		synctest.Wait()
		wantLocated(t, r, "sip:a.test", "UDP 127.0.1.1:5060")

		go r.sip.get(calls, addressOf("silent.test"))
		synctest.Wait()
		wantLocated(t, r, "sip:a.test", "UDP 127.0.1.1:5060")
		if err := r.sip.get(calls, addressOf("b.test")).err; !errors.Is(err, errBusy) {
			t.Errorf("beyond the limit: %v", err)
		}
		hangUp()
		synctest.Wait()
		if len(r.sip.flights) > 0 || time.Since(start) > 0 {
			t.Errorf("%d queries are left after %v", len(r.sip.flights), time.Since(start))
		}
	})
}

func TestServersAreTriedInTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		zone := dnstest.New(t, lastWord)
		dead, refusing, good := netip.MustParseAddrPort("127.0.2.1:1"), netip.MustParseAddrPort("127.0.2.1:2"), netip.MustParseAddrPort("127.0.2.1:3")
		var mu sync.Mutex
		var tries []string
		r := New(Config{
			DNS:  config.DNS{Servers: []netip.AddrPort{dnstest.Server}},
			ENUM: config.ENUM{Suffix: "e164.test", Servers: []netip.AddrPort{dead, refusing, good}},
			Exchange: func(ctx context.Context, network string, server netip.AddrPort, query *dns.Msg) (*dns.Msg, error) {
				mu.Lock()
				tries = append(tries, fmt.Sprint(network, server.Port()))
				mu.Unlock()
				reply := new(dns.Msg).SetReply(query)
				switch {
				case server == dead:
					<-ctx.Done()
					return nil, ctx.Err()
				case server == refusing:
					reply.Rcode = dns.RcodeRefused
				case network == "udp":
					reply.Truncated = true
				default:
					return zone.Exchange(ctx, network, server, query)
				}
				return reply, nil
			},
		})
		start := time.Now()
		if got, err := r.Number(t.Context(), e164); err != nil || got.User != "last" || time.Since(start) != serverHeadStart {
			t.Errorf("got %v, %v after %v", got, err, time.Since(start))
		}
		if _, err := r.Number(t.Context(), "+1"); !errors.Is(err, ErrNoSuchNumber) {
			t.Errorf("got %v", err)
		}
		if want := []string{"udp1", "udp2", "udp3", "tcp3", "udp3", "tcp3"}; !slices.Equal(tries, want) {
			t.Errorf("tried %v, want %v", tries, want)
		}
	})
}
