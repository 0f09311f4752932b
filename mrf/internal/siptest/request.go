package siptest

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Request is a request that a Peer sent.
type Request struct {
	*sipmsg.Message
	ID sipmsg.Identity
	At time.Duration

	peer   *Peer
	to     netip.AddrPort
	status sipmsg.Status // the highest so far
}

// Invite calls a URI, whose host is an address. The INVITE supports 100rel and allows UPDATE
// unless the options say otherwise.
func (p *Peer) Invite(uri string, options ...Option) *Request {
	p.t.Helper()
	return p.Send(sipmsg.Invite, uri, options...)
}

// Send sends a request outside any dialog, to the address in its URI.
func (p *Peer) Send(method sipmsg.Method, uri string, options ...Option) *Request {
	p.t.Helper()
	parsed, _ := sipmsg.ParseURI(uri)
	addr, numeric := parsed.Addr()
	if !numeric {
		p.t.Fatalf("%q names no address: use SendTo", uri)
	}
	return p.SendTo(netip.AddrPortFrom(addr, cmp.Or(parsed.Port, sipPort)), method, uri, options...)
}

// SendTo sends a request for any URI to a next hop.
func (p *Peer) SendTo(hop netip.AddrPort, method sipmsg.Method, uri string, options ...Option) *Request {
	p.mu.Lock()
	defer p.mu.Unlock()
	from := "<" + p.URI("caller") + ">;tag=" + p.token()
	req := p.compose(uri, from, "<sip:callee@example.test>", p.token(), sipmsg.CSeq{Number: 1, Method: method})
	if method == sipmsg.Invite {
		req.Headers.Add("Supported", "100rel")
	}
	return p.start(req, hop, options)
}

func (p *Peer) compose(uri, from, to, callID string, cseq sipmsg.CSeq) *sipmsg.Message {
	req := &sipmsg.Message{Method: cseq.Method, URI: uri}
	With(fmt.Sprintf("Via: SIP/2.0/UDP %v;branch=z9hG4bK%s", p.Addr, p.token()), "Max-Forwards: 70",
		"From: "+from, "To: "+to, "Call-ID: "+callID, "CSeq: "+cseq.String())(req)
	if cseq.Method == sipmsg.Invite || cseq.Method == sipmsg.Update {
		p.introduce(req)
	}
	return req
}

func (p *Peer) introduce(m *sipmsg.Message) {
	With("Contact: <"+p.URI("phone")+">", "Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE")(m)
}

func (p *Peer) start(req *sipmsg.Message, to netip.AddrPort, options []Option) *Request {
	r := &Request{Message: apply(req, options), At: p.now(), peer: p, to: to}
	understood := sipmsg.Message{Method: req.Method, Headers: slices.Clone(req.Headers)}
	understood.RepairAddresses()
	r.ID, _ = understood.Identify() // a test may break a request on purpose
	p.requests = append(p.requests, r)
	if req.Method == sipmsg.Invite {
		p.transmit(req.Marshal(), to, Timeout, func() bool { return r.status != 0 })
	} else {
		p.transmit(req.Marshal(), to, T2, func() bool { return r.status.IsFinal() })
	}
	return r
}

func apply(m *sipmsg.Message, options []Option) *sipmsg.Message {
	for _, option := range options {
		option(m)
	}
	return m
}

// Expect takes the request's next response other than a 100, which must have that status.
func (r *Request) Expect(status sipmsg.Status) *Message {
	r.peer.t.Helper()
	return r.peer.expect(strconv.Itoa(int(status)), func(m *Message) bool { return m.Request == r })
}

// Resend sends the same bytes again.
func (r *Request) Resend() { r.peer.Write(r.Marshal(), r.to) }

// Cancel sends the CANCEL of an INVITE.
func (r *Request) Cancel(options ...Option) *Request {
	r.peer.mu.Lock()
	defer r.peer.mu.Unlock()
	return r.peer.start(r.derive(sipmsg.Cancel, r.Headers.Get("To")), r.to, options)
}

func (r *Request) derive(method sipmsg.Method, to string) *sipmsg.Message {
	req := &sipmsg.Message{Method: method, URI: r.URI, Headers: r.Headers.Only("Via", "Max-Forwards", "Route", "From", "Call-ID")}
	With("To: "+to, "CSeq: "+sipmsg.CSeq{Number: r.ID.CSeq.Number, Method: method}.String())(req)
	return req
}

func (p *Peer) fileResponse(res *Message) {
	r := find(p.requests, func(r *Request) bool {
		return branch(r.Message) == branch(res.Message) && r.ID.CSeq.Method == res.ID.CSeq.Method
	})
	if r == nil {
		return
	}
	res.Request, r.status = r, max(r.status, res.Status)
	res.Dialog = p.dialog(res.ID.CallID, res.ID.FromTag, res.ID.ToTag)
	switch {
	case res.Status.IsFailure() && r.Method == sipmsg.Invite:
		res.reaction = r.derive(sipmsg.Ack, res.Header("To")).Marshal()
		p.Write(res.reaction, r.to)
	case res.Dialog == nil && r.Method == sipmsg.Invite && res.ID.ToTag != "":
		res.Dialog = &Dialog{
			CallID: res.ID.CallID, LocalTag: res.ID.FromTag, RemoteTag: res.ID.ToTag,
			peer: p, hop: r.to, local: res.Header("From"), remote: res.Header("To"), target: r.URI, seq: r.ID.CSeq.Number,
		}
		p.dialogs = append(p.dialogs, res.Dialog)
	}
	if res.Dialog != nil {
		res.Dialog.retarget(res)
	}
}

func branch(m *sipmsg.Message) string {
	_, params := sipmsg.CutParams(m.Headers.First("Via"))
	return params.Get("branch")
}
