// Package dnstest is a DNS server in memory, for tests in fake time.
package dnstest

import (
	"context"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"
)

// Addresses to configure. Nothing is sent to them.
var (
	Server       = netip.MustParseAddrPort("127.0.2.1:53")
	SecondServer = netip.MustParseAddrPort("127.0.2.2:53")
	// SilentServer never answers.
	SilentServer = netip.MustParseAddrPort("127.0.2.9:53")
)

// Never is the delay of a query that is not answered.
const Never = 1000 * time.Hour

// NegativeTTL is how long the absence of records may be kept.
const NegativeTTL = 20 * time.Second

// Zone answers from its records. It never answers for a name under silent.test, and has
// SERVFAIL for one under broken.test.
type Zone struct {
	// Delay comes before each answer.
	Delay time.Duration
	// Delays come before the answers to single queries, each written as by Asked.
	Delays map[string]time.Duration
	// AliasesAlone leaves out what a CNAME leads to, as a server does for a target in another zone.
	AliasesAlone bool

	records []dns.RR
	mu      sync.Mutex
	asked   []string
}

// New takes lines of a zone file. Their TTL is an hour unless they say otherwise.
func New(tb testing.TB, lines ...string) *Zone {
	tb.Helper()
	z := &Zone{}
	for _, line := range lines {
		record, err := dns.NewRR(line)
		if err != nil {
			tb.Fatal(err)
		}
		z.records = append(z.records, record)
	}
	return z
}

// Asked returns the queries since it was last called, each like "A gw.test".
func (z *Zone) Asked() []string {
	z.mu.Lock()
	defer z.mu.Unlock()
	asked := z.asked
	z.asked = nil
	return asked
}

// Exchange is a nexthop.Exchanger. Its replies have been through the wire format.
func (z *Zone) Exchange(ctx context.Context, _ string, server netip.AddrPort, query *dns.Msg) (*dns.Msg, error) {
	q := query.Question[0]
	asked := dns.TypeToString[q.Qtype] + " " + strings.TrimSuffix(q.Name, ".")
	z.mu.Lock()
	z.asked = append(z.asked, asked)
	z.mu.Unlock()

	var due <-chan time.Time
	if server != SilentServer && !dns.IsSubDomain("silent.test.", q.Name) {
		due = time.After(z.Delay + z.Delays[asked])
	}
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-due:
	}
	wire, err := z.answer(query).Pack()
	if err != nil {
		return nil, err
	}
	reply := new(dns.Msg)
	return reply, reply.Unpack(wire)
}

func (z *Zone) answer(query *dns.Msg) *dns.Msg {
	q, reply := query.Question[0], new(dns.Msg).SetReply(query)
	if dns.IsSubDomain("broken.test.", q.Name) {
		return reply.SetRcode(query, dns.RcodeServerFailure)
	}
	owner := q.Name
	for _, record := range z.records { // an alias stands before its target
		if alias, isAlias := record.(*dns.CNAME); isAlias && alias.Hdr.Name == owner {
			reply.Answer, owner = append(reply.Answer, alias), alias.Target
			if z.AliasesAlone {
				return reply
			}
		} else if record.Header().Name == owner && record.Header().Rrtype == q.Qtype {
			reply.Answer = append(reply.Answer, record)
		}
	}
	if reply.Answer == nil {
		header := dns.RR_Header{Name: "test.", Rrtype: dns.TypeSOA, Class: dns.ClassINET, Ttl: 3600}
		reply.Ns = []dns.RR{&dns.SOA{Hdr: header, Ns: "test.", Mbox: "test.", Minttl: uint32(NegativeTTL.Seconds())}}
		if !slices.ContainsFunc(z.records, func(r dns.RR) bool { return r.Header().Name == owner }) {
			reply.Rcode = dns.RcodeNameError
		}
	}
	return reply
}
