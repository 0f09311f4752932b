package nexthop

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"
)

const (
	// A query is sent up to maxTries times, to each server, and each try has tryTime.
	maxTries = 3
	tryTime  = time.Second
	// serverHeadStart lets even an emergency call's look-up get past a silent server.
	serverHeadStart = 250 * time.Millisecond
	// udpSize avoids IP fragments.
	udpSize = 1232
)

var (
	errNoServers = errors.New("the system names no DNS server: set dns.servers")
	errSilence   = errors.New("the DNS server does not answer")
)

// Exchanger puts one query to one server, over "udp" or "tcp". It returns when ctx ends.
type Exchanger func(ctx context.Context, network string, server netip.AddrPort, query *dns.Msg) (*dns.Msg, error)

// exchangeOnNetwork uses a new socket, and so a new port, for each query (RFC 5452 section 9.2).
func exchangeOnNetwork(ctx context.Context, network string, server netip.AddrPort, query *dns.Msg) (*dns.Msg, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, server.String())
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	reply, _, err := new(dns.Client).ExchangeWithConnContext(ctx, query, &dns.Conn{Conn: conn})
	return reply, err
}

// question has its name in lower case, with the final dot.
type question struct {
	name string
	kind uint16
}

// client asks only the servers that it was given, beginning with the one that answered last.
type client struct {
	servers   []netip.AddrPort
	exchange  Exchanger
	preferred atomic.Int64
}

func newClient(servers []netip.AddrPort, exchange Exchanger) *client {
	if exchange == nil {
		exchange = exchangeOnNetwork
	}
	return &client{servers: servers, exchange: exchange}
}

// resolve asks again for the target of an alias that comes alone (RFC 1034 section 5.3.3).
func (c *client) resolve(ctx context.Context, q question) (records []dns.RR, ttl time.Duration, err error) {
	ttl = maxTTL
	for aliases := 0; ; {
		r, err := c.ask(ctx, q)
		if err != nil {
			return nil, 0, err
		}
		if aliases += r.aliases; aliases > maxAliases {
			return nil, 0, errAliases
		}
		if ttl = min(ttl, r.ttl); r.target == "" {
			return r.records, ttl, nil
		}
		q.name = r.target
	}
}

// ask takes the first reply that settles the question. A server is asked once the one before it
// has failed, or has had its head start.
func (c *client) ask(ctx context.Context, q question) (reading, error) {
	if len(c.servers) == 0 {
		return reading{}, errNoServers
	}
	ctx, stop := context.WithTimeout(ctx, time.Duration(max(maxTries, len(c.servers)))*tryTime)
	defer stop()
	var mu sync.Mutex
	result, failure := reading{}, errSilence
	askServer := func(i int) {
		r, err := c.askUntilItReplies(ctx, c.servers[i], q)
		mu.Lock()
		defer mu.Unlock()
		if failure == nil || errors.Is(err, errSilence) {
			return
		}
		if result, failure = r, err; err == nil {
			c.preferred.Store(int64(i))
			stop()
		}
	}
	first := int(c.preferred.Load())
	var askFrom func(turn int)
	askFrom = func(turn int) {
		if turn < len(c.servers) && ctx.Err() == nil {
			overlap(serverHeadStart, func() { askServer((first + turn) % len(c.servers)) }, func() { askFrom(turn + 1) })
		}
	}
	askFrom(0)
	return result, failure
}

func (c *client) askUntilItReplies(ctx context.Context, server netip.AddrPort, q question) (reading, error) {
	for try := 0; try < maxTries && ctx.Err() == nil; try++ {
		if r, err := c.try(ctx, server, q); !errors.Is(err, errSilence) {
			return r, err
		}
	}
	return reading{}, errSilence
}

func (c *client) try(ctx context.Context, server netip.AddrPort, q question) (reading, error) {
	exchange := func(network string, query *dns.Msg) (*dns.Msg, error) {
		ctx, cancel := context.WithTimeout(ctx, tryTime)
		defer cancel()
		return c.exchange(ctx, network, server, query)
	}
	query := new(dns.Msg).SetQuestion(q.name, q.kind).SetEdns0(udpSize, false)
	reply, err := exchange("udp", query)
	if err == nil && reply.Rcode == dns.RcodeFormatError { // RFC 6891 section 7
		query = new(dns.Msg).SetQuestion(q.name, q.kind)
		reply, err = exchange("udp", query)
	}
	if reply != nil && reply.Truncated { // perhaps in mid-record, which is also an error
		if reply, err = exchange("tcp", query); err != nil || reply.Truncated {
			return reading{}, errTruncated
		}
	}
	if err != nil {
		return reading{}, errSilence
	}
	return read(reply, q)
}
