package nexthop

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"
)

const (
	// A query is sent up to maxTries times, to the servers in turn, and each try has tryTime.
	maxTries = 3
	tryTime  = time.Second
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

// client asks recursive servers, beginning with the one that answered last.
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

// ask returns a reply that has the records, or says that there are none.
func (c *client) ask(ctx context.Context, q question) (*dns.Msg, error) {
	if len(c.servers) == 0 {
		return nil, errNoServers
	}
	var failure error
	first, declined := int(c.preferred.Load()), map[int]bool{}
	for try := range max(maxTries, len(c.servers)) {
		i := (first + try) % len(c.servers)
		if declined[i] || ctx.Err() != nil {
			continue
		}
		reply, err := c.try(ctx, c.servers[i], q)
		switch {
		case err != nil:
			failure = err
		case reply.Rcode == dns.RcodeSuccess || reply.Rcode == dns.RcodeNameError:
			c.preferred.Store(int64(i))
			return reply, nil
		default:
			declined[i], failure = true, fmt.Errorf("the DNS server answers %s", dns.RcodeToString[reply.Rcode])
		}
	}
	return nil, errors.Join(failure, ctx.Err())
}

// try names no address in its errors, since they may reach a caller in a Warning.
func (c *client) try(ctx context.Context, server netip.AddrPort, q question) (*dns.Msg, error) {
	ctx, cancel := context.WithTimeout(ctx, tryTime)
	defer cancel()
	query := new(dns.Msg).SetQuestion(q.name, q.kind).SetEdns0(udpSize, false)
	reply, err := c.exchange(ctx, "udp", server, query)
	if err == nil && reply.Rcode == dns.RcodeFormatError { // RFC 6891 section 7
		query = new(dns.Msg).SetQuestion(q.name, q.kind)
		reply, err = c.exchange(ctx, "udp", server, query)
	}
	if reply != nil && reply.Truncated { // perhaps in mid-record, which is also an error
		reply, err = c.exchange(ctx, "tcp", server, query)
	}
	switch {
	case err != nil:
		return nil, errSilence
	case reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError:
	case !reply.Response || len(reply.Question) != 1 || reply.Question[0].Qtype != q.kind || !strings.EqualFold(reply.Question[0].Name, q.name):
		return nil, errors.New("the DNS server answers another question")
	}
	return reply, nil
}
