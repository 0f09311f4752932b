package ua

import (
	"errors"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// keepAliveInterval is within the 30 s after which many NATs forget a silent UDP binding.
const keepAliveInterval = 25 * time.Second

var errNoTLSThroughNAT = errors.New("the peer asks for TLS, and its way through the NAT is not TLS")

// binding is the only way to a peer behind a NAT. The dialogs of one INVITE share it.
type binding struct {
	flow   transport.Flow
	invite *transaction.Server // if the peer sent it
}

// NATHost is the host that the peer signals from if it is behind a NAT, and otherwise zero.
// It holds for the dialog's whole life.
func (d *Dialog) NATHost() netip.Addr { return d.Flow().NATHost() }

// NATHost is that of each of the leg's dialogs.
func (in *Incoming) NATHost() netip.Addr { return in.Request.Flow.NATHost() }

// bind returns nil unless the flow of an INVITE passes a NAT.
func (l *leg) bind(flow transport.Flow, invite *transaction.Server) *binding {
	if !flow.NATHost().IsValid() {
		return nil
	}
	if l.keepAlive == nil {
		l.keepAlive = l.loop.After(keepAliveInterval, l.keepBindingOpen)
	}
	return &binding{flow, invite}
}

// followNAT takes the way that a valid request came, unless a later one has overtaken it.
func (d *Dialog) followNAT(req *transaction.Received) {
	b := d.path.nat
	if b == nil || req.ID.CSeq.Number < d.remoteSeq {
		return
	}
	if b.flow = b.flow.Following(req.Flow); b.invite != nil {
		b.invite.Follow(req.Flow)
	}
	d.leg.keepConnection(b.flow)
}

// throughNAT is withFlow for a peer behind a NAT, whose next hop has no meaning outside it.
func (d *Dialog) throughNAT(nextHop sipmsg.URI, send func(transport.Flow, error)) {
	flow := d.path.nat.flow
	if transport.AsksForTLS(nextHop) && flow.Protocol() != transport.TLS {
		d.leg.loop.Post(func() { send(transport.Flow{}, errNoTLSThroughNAT) })
		return
	}
	send(flow, nil)
}

func (in *Incoming) bindingInUse() *binding { return in.nat }

func (out *Outgoing) bindingInUse() *binding {
	if out.attempt == nil || out.attempt.hasNoResponse() {
		return nil
	}
	return out.attempt.nat
}

// keepBindingOpen sends a request, because a NAT need count only what goes out through it
// (RFC 4787 section 4.3). Any response does that, so there is no transaction to await one.
func (l *leg) keepBindingOpen() {
	l.keepAlive = l.loop.After(keepAliveInterval, l.keepBindingOpen)
	b := l.role.bindingInUse()
	if b == nil {
		return
	}
	hop := farEndOf(b.flow)
	for _, d := range l.dialogs {
		if d.path.nat == b && d.state != terminated {
			_, _, hop = address(d.path.target(), d.path.routes)
		}
	}
	ping := &sipmsg.Message{Method: sipmsg.Options, URI: asRequestURI(hop)}
	from := "<sip:mrf@" + b.flow.Advertised().String() + ">;tag=" + sipmsg.NewToken()
	const noFurther = 0 // a proxy answers for itself (RFC 3261 section 16.3)
	ping.Headers = requestHeaders(from, "<"+ping.URI+">", sipmsg.NewToken(), sipmsg.CSeq{Number: 1, Method: ping.Method}, noFurther)
	transaction.AddVia(ping, b.flow)
	b.flow.KeepAlive(ping.Marshal())
}
