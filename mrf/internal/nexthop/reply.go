package nexthop

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"
)

const (
	maxRecords = 64 // of one answer
	maxAliases = 8

	maxTTL         = 24 * time.Hour
	maxNegativeTTL = time.Hour
)

// These name no address, since they may reach a caller in a Warning.
var (
	errReferral      = errors.New("the DNS server answers with a referral, which is not followed")
	errOtherQuestion = errors.New("the DNS server answers another question")
	errTruncated     = errors.New("the DNS server's answer is truncated, and does not come whole over TCP")
	errAliases       = fmt.Errorf("the name leads through more than %d aliases", maxAliases)
)

// reading is what a reply says. With no records and no target, there are none.
type reading struct {
	records []dns.RR
	// target is where aliases lead, if the reply says nothing of that name.
	target  string
	aliases int
	ttl     time.Duration
}

// read returns an error for a reply that settles nothing, so that another server is asked.
func read(reply *dns.Msg, q question) (reading, error) {
	switch {
	case reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError:
		return reading{}, fmt.Errorf("the DNS server answers %s", dns.RcodeToString[reply.Rcode])
	case !q.isAnsweredBy(reply):
		return reading{}, errOtherQuestion
	}
	r, name := reading{ttl: maxTTL}, q.name
	for r.aliases <= maxAliases {
		if r.take(reply.Answer, name, q.kind); r.records != nil {
			return r, nil
		}
		target, ttl := aliasOf(name, reply.Answer)
		if target == "" {
			return r.withoutRecords(reply, name)
		}
		name, r.ttl = dns.CanonicalName(target), min(r.ttl, ttl)
		r.aliases++
	}
	return reading{}, errAliases
}

func (q question) isAnsweredBy(reply *dns.Msg) bool {
	if !reply.Response || len(reply.Question) != 1 {
		return false
	}
	asked := reply.Question[0]
	return asked.Qtype == q.kind && asked.Qclass == dns.ClassINET && strings.EqualFold(asked.Name, q.name)
}

func (r *reading) take(answer []dns.RR, name string, kind uint16) {
	for _, record := range answer {
		header := record.Header()
		if header.Class == dns.ClassINET && header.Rrtype == kind && strings.EqualFold(header.Name, name) && len(r.records) < maxRecords {
			r.records, r.ttl = append(r.records, record), min(r.ttl, seconds(header.Ttl))
		}
	}
}

// aliasOf returns the target of a name's CNAME, or else of a DNAME above it (RFC 6672 section 2.2).
func aliasOf(name string, answer []dns.RR) (target string, ttl time.Duration) {
	for _, record := range answer {
		if record.Header().Class != dns.ClassINET {
			continue
		}
		switch alias := record.(type) {
		case *dns.CNAME:
			if strings.EqualFold(alias.Hdr.Name, name) {
				return alias.Target, seconds(alias.Hdr.Ttl)
			}
		case *dns.DNAME:
			if labels, isBelow := strings.CutSuffix(name, "."+dns.CanonicalName(alias.Hdr.Name)); isBelow {
				target, ttl = labels+"."+alias.Target, seconds(alias.Hdr.Ttl)
			}
		}
	}
	return target, ttl
}

// withoutRecords tells a negative answer from a referral (RFC 2308 sections 2.1 and 2.2). name
// is the last of any aliases.
func (r reading) withoutRecords(reply *dns.Msg, name string) (reading, error) {
	for _, record := range reply.Ns {
		// The SOA of an alias's zone says nothing of a target outside it.
		if soa, isSOA := record.(*dns.SOA); isSOA && (r.aliases == 0 || dns.IsSubDomain(soa.Hdr.Name, name)) {
			r.ttl = min(r.ttl, maxNegativeTTL, seconds(soa.Hdr.Ttl), seconds(soa.Minttl))
			return r, nil
		}
	}
	switch {
	case reply.Rcode == dns.RcodeNameError:
	case r.aliases > 0:
		r.target = name
		return r, nil
	case slices.ContainsFunc(reply.Ns, func(record dns.RR) bool { return record.Header().Rrtype == dns.TypeNS }):
		return reading{}, errReferral
	case len(reply.Answer) > 0:
		return reading{}, errOtherQuestion
	}
	r.ttl = 0 // without an SOA, "none" is not kept (RFC 2308 section 5)
	return r, nil
}

// seconds takes a TTL with its top bit set as zero (RFC 2181 section 8).
func seconds(ttl uint32) time.Duration { return time.Duration(max(int32(ttl), 0)) * time.Second }
