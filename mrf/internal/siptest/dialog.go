package siptest

import (
	"fmt"
	"net/netip"
	"strconv"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Dialog is a Peer's end of one dialog, early or confirmed. It keeps no state that would stop
// a script from breaking the rules. Its requests go straight to the other end, with no Route.
type Dialog struct {
	CallID, LocalTag, RemoteTag string

	peer          *Peer
	hop           netip.AddrPort
	local, remote string
	target        string
	seq           uint32

	invite *Message // of a callee
	rseq   uint32
}

// Send sends a request with the dialog's next CSeq.
func (d *Dialog) Send(method sipmsg.Method, options ...Option) *Request {
	d.peer.mu.Lock()
	defer d.peer.mu.Unlock()
	d.seq++
	return d.peer.start(d.compose(sipmsg.CSeq{Number: d.seq, Method: method}), d.hop, options)
}

func (d *Dialog) compose(cseq sipmsg.CSeq) *sipmsg.Message {
	return d.peer.compose(d.target, d.local, d.remote, d.CallID, cseq)
}

// Expect takes the dialog's next request, which must have that method.
func (d *Dialog) Expect(method sipmsg.Method) *Message {
	d.peer.t.Helper()
	return d.peer.expect(string(method), func(m *Message) bool { return m.IsRequest() && m.Dialog == d })
}

// HangUp sends BYE and expects its 200.
func (d *Dialog) HangUp(options ...Option) {
	d.peer.t.Helper()
	d.Send(sipmsg.Bye, options...).Expect(sipmsg.OK)
}

// Respond answers the INVITE of a callee's dialog, with the dialog's tag.
func (d *Dialog) Respond(status sipmsg.Status, options ...Option) *Dialog {
	d.peer.mu.Lock()
	defer d.peer.mu.Unlock()
	d.invite.respond(status, d.LocalTag, options)
	return d
}

// Reliably sends a provisional response with the dialog's next RSeq, counted from 1.
func (d *Dialog) Reliably(status sipmsg.Status, options ...Option) *Dialog {
	return d.reliably(d.invite, status, options)
}

// Reliably is that of Dialog, for a re-INVITE.
func (m *Message) Reliably(status sipmsg.Status, options ...Option) *Dialog {
	return m.Dialog.reliably(m, status, options)
}

func (d *Dialog) reliably(invite *Message, status sipmsg.Status, options []Option) *Dialog {
	d.peer.mu.Lock()
	defer d.peer.mu.Unlock()
	d.rseq++
	invite.respond(status, d.LocalTag, append([]Option{With("Require: 100rel", fmt.Sprint("RSeq: ", d.rseq))}, options...))
	return d
}

func (d *Dialog) retarget(m *Message) {
	if contact, err := sipmsg.ParseAddress(m.Header("Contact")); err == nil {
		d.target = contact.URI.String()
	}
}

// Fork returns the callee's dialog with that To tag, for an INVITE that the peer received.
func (m *Message) Fork(tag string) *Dialog {
	m.peer.mu.Lock()
	defer m.peer.mu.Unlock()
	return m.fork(tag)
}

func (m *Message) fork(tag string) *Dialog {
	d := m.peer.dialog(m.ID.CallID, tag, m.ID.FromTag)
	if d == nil {
		d = &Dialog{
			CallID: m.ID.CallID, LocalTag: tag, RemoteTag: m.ID.FromTag,
			peer: m.peer, hop: m.Source, local: m.Header("To") + ";tag=" + tag, remote: m.Header("From"), invite: m,
		}
		d.retarget(m)
		m.peer.dialogs = append(m.peer.dialogs, d)
	}
	return d
}

func (p *Peer) dialog(callID, localTag, remoteTag string) *Dialog {
	return find(p.dialogs, func(d *Dialog) bool {
		return d.CallID == callID && d.LocalTag == localTag && d.RemoteTag == remoteTag
	})
}

// fileRequest gives a new INVITE its first dialog, and a CANCEL that of its INVITE.
func (p *Peer) fileRequest(req *Message) {
	switch {
	case req.ID.ToTag != "":
		if req.Dialog = p.dialog(req.ID.CallID, req.ID.ToTag, req.ID.FromTag); req.Dialog != nil {
			req.Dialog.retarget(req)
		}
	case req.Method == sipmsg.Invite:
		req.Dialog = req.fork(p.token())
	case req.Method == sipmsg.Cancel:
		invite := find(p.received, func(m *Message) bool { return m.Method == sipmsg.Invite && branch(m.Message) == branch(req.Message) })
		if invite != nil {
			req.Dialog = invite.Dialog
		}
	}
}

// Respond answers a request. For a new INVITE that is on its first dialog, which it returns.
func (m *Message) Respond(status sipmsg.Status, options ...Option) *Dialog {
	m.peer.mu.Lock()
	defer m.peer.mu.Unlock()
	tag := "stateless"
	if m.Dialog != nil {
		tag = m.Dialog.LocalTag
	}
	m.respond(status, tag, options)
	return m.Dialog
}

func (m *Message) respond(status sipmsg.Status, tag string, options []Option) {
	p := m.peer
	if status == sipmsg.Trying {
		tag = ""
	}
	res := m.Response(status, tag)
	if m.ID.ToTag != "" {
		tag = m.ID.ToTag
	}
	if tag != "" && !status.IsFailure() && (m.Method == sipmsg.Invite || m.Method == sipmsg.Update) {
		res.Headers = append(res.Headers, m.Headers.Only("Record-Route")...)
		p.introduce(res)
	}
	data := apply(res, options).Marshal()
	if !m.concluded {
		m.reaction, m.concluded = data, status.IsFinal()
	}
	came := func(method sipmsg.Method, matches func(*Message) bool) bool {
		return nil != find(p.received, func(r *Message) bool {
			return r.Method == method && r.ID.CallID == m.ID.CallID && r.ID.ToTag == tag && matches(r)
		})
	}
	switch rack := res.Headers.Get("RSeq") + " " + m.ID.CSeq.String(); {
	case m.Method == sipmsg.Invite && status.IsFinal():
		p.transmit(data, m.Source, T2, func() bool {
			return came(sipmsg.Ack, func(ack *Message) bool { return ack.ID.CSeq.Number == m.ID.CSeq.Number })
		})
	case res.Headers.Has("RSeq"):
		p.transmit(data, m.Source, Timeout, func() bool {
			return m.concluded || came(sipmsg.Prack, func(prack *Message) bool { return prack.Header("RAck") == rack })
		})
	default:
		p.Write(data, m.Source)
	}
}

// RSeq is that of a reliable provisional response, or 0.
func (m *Message) RSeq() int {
	rseq, _ := strconv.Atoi(m.Header("RSeq"))
	return rseq
}

// Prack acknowledges a reliable provisional response.
func (m *Message) Prack(options ...Option) *Request {
	rack := With(fmt.Sprintf("RAck: %d %v", m.RSeq(), m.ID.CSeq))
	return m.Dialog.Send(sipmsg.Prack, append([]Option{rack}, options...)...)
}

// Pracked sends the PRACK, expects its 200, and returns the early dialog.
func (m *Message) Pracked(options ...Option) *Dialog {
	m.peer.t.Helper()
	m.Prack(options...).Expect(sipmsg.OK)
	return m.Dialog
}

// Ack acknowledges a 2xx to an INVITE, now and whenever it comes again, and returns the dialog.
func (m *Message) Ack(options ...Option) *Dialog {
	m.peer.mu.Lock()
	defer m.peer.mu.Unlock()
	m.reaction = apply(m.Dialog.compose(sipmsg.CSeq{Number: m.ID.CSeq.Number, Method: sipmsg.Ack}), options).Marshal()
	m.peer.Write(m.reaction, m.Dialog.hop)
	return m.Dialog
}
