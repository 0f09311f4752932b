package switchboard_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// phone is a model of a VoLTE phone. It takes part in offer and answer by itself, and listens
// only to the dialogs that P-Early-Media or a 200 has authorised.
type phone struct {
	*siptest.Peer
	world *siptest.World
	// media are the lines of its SDP after c=. Nil means PCMU and telephone events.
	media []string
	// intercept, if set, sees each message first, and reports whether it has dealt with it.
	intercept func(*siptest.Message) bool
	invites   chan *siptest.Message
	// reordered is set on a network that may bring an older SDP after a newer one.
	reordered bool

	mu      sync.Mutex
	dialogs map[*siptest.Dialog]*phoneDialog
	alerted bool
	history []attention
}

type phoneDialog struct {
	remote         netip.AddrPort // the other end's RTP address
	local          netip.AddrPort // ours, as we last gave it
	origin, sdp    string
	rseq           int
	authorised     bool
	answered, over bool
}

// attention is what a phone was listening to from some instant on.
type attention struct {
	since   time.Duration
	sources []netip.AddrPort
	alerted bool
}

func newPhone(w *siptest.World) *phone {
	p := &phone{Peer: w.Peer(), world: w, dialogs: map[*siptest.Dialog]*phoneDialog{}, invites: make(chan *siptest.Message, 8)}
	p.Persist()
	p.Handle(p.handle)
	return p
}

// offer is the phone's SDP for a dialog, which is nil for a first INVITE.
func (p *phone) offer(d *siptest.Dialog) siptest.Option {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.description(d)
}

// state returns a copy of what the phone knows of a dialog.
func (p *phone) state(d *siptest.Dialog) (state phoneDialog) {
	p.edit(d, func(known *phoneDialog) { state = *known })
	return state
}

func (p *phone) edit(d *siptest.Dialog, change func(*phoneDialog)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change(p.dialog(d))
}

// description and dialog need mu.
func (p *phone) description(d *siptest.Dialog) siptest.Option {
	if known := p.dialogs[d]; known != nil && known.local.IsValid() {
		return p.SDPAt(known.local, p.media...)
	}
	return p.SDP(p.media...)
}

func (p *phone) dialog(d *siptest.Dialog) *phoneDialog {
	if p.dialogs[d] == nil {
		p.dialogs[d] = &phoneDialog{}
	}
	return p.dialogs[d]
}

func (p *phone) handle(m *siptest.Message) {
	if p.intercept != nil && p.intercept(m) {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case m.Method == sipmsg.Invite && m.ID.ToTag == "":
		p.dialog(m.Dialog).remote = m.RTP()
		m.Respond(100)
		p.invites <- m
	case m.IsRequest():
		p.handleRequest(m)
	case m.Request != nil && m.Dialog != nil:
		p.handleResponse(m)
	case m.Request != nil && m.Status.IsFailure() && m.Request.ID.ToTag == "":
		p.endAll(nil)
	}
	now := attention{since: p.world.Now(), alerted: p.alerted}
	for _, d := range p.dialogs {
		if (d.authorised || d.answered) && !d.over && d.remote.IsValid() {
			now.sources = append(now.sources, d.remote)
		}
	}
	p.history = append(p.history, now)
}

func (p *phone) endAll(except *phoneDialog) {
	p.alerted = false
	for _, d := range p.dialogs {
		d.over = d.over || d != except
	}
}

func (p *phone) handleRequest(m *siptest.Message) {
	d := p.dialog(m.Dialog)
	p.learn(d, m)
	switch {
	case m.Method == sipmsg.Ack:
	case m.Method == sipmsg.Bye:
		d.over = true
		m.Respond(200)
	case m.Method == sipmsg.Cancel:
		m.Respond(200)
		if m.Dialog != nil && m.ID.ToTag == "" { // a re-INVITE has had its 200
			m.Dialog.Respond(487)
		}
	case m.Method == sipmsg.Invite || m.Method == sipmsg.Update && m.SDP() != "":
		m.Respond(200, p.description(m.Dialog))
	default:
		m.Respond(200)
	}
}

func (p *phone) handleResponse(m *siptest.Message) {
	d, first := p.dialog(m.Dialog), m.Request.ID.ToTag == ""
	if m.Status.IsFailure() {
		if first {
			p.endAll(nil)
		}
		return
	}
	if m.RSeq() != 0 {
		if d.rseq != 0 && m.RSeq() != d.rseq+1 {
			return
		}
		d.rseq = m.RSeq()
	}
	// The first SDP of a dialog stands: a later one in a response is ignored (RFC 6337).
	isNew := !first || d.sdp == ""
	if isNew || m.SDP() == "" {
		p.learn(d, m)
	} else {
		p.authorise(d, m)
	}
	var answer []siptest.Option
	if m.Request.Method == sipmsg.Invite && len(m.Request.Body) == 0 && m.SDP() != "" && isNew {
		answer = append(answer, p.description(m.Dialog))
	}
	switch {
	case m.RSeq() != 0:
		m.Prack(answer...)
	case m.Is("200 INVITE"):
		m.Ack(answer...)
		d.answered = true
		p.endAll(d)
	}
	d.over = d.over || m.Is("199") || m.Is("200 BYE")
	p.alerted = p.alerted || m.Is("180")
}

func (p *phone) authorise(d *phoneDialog, m *siptest.Message) {
	if value := m.Header("P-Early-Media"); value != "" {
		d.authorised = value == "sendrecv" || value == "sendonly"
	}
}

// learn also holds the server to RFC 3264 section 8: one origin a dialog, whose version rises
// with every change.
func (p *phone) learn(d *phoneDialog, m *siptest.Message) {
	p.authorise(d, m)
	if m.SDP() == "" {
		return
	}
	origin := m.SDPLine("o=")
	if d.origin != "" {
		var was, is [2]string
		var before, after uint64
		_, _ = fmt.Sscan(d.origin, &was[0], &was[1], &before)
		_, _ = fmt.Sscan(origin, &is[0], &is[1], &after)
		if was != is || after < before && !p.reordered || after == before && m.SDP() != d.sdp {
			p.world.T.Errorf("%v has o=%s after o=%s", m, origin, d.origin)
		}
		if after < before && !m.IsRequest() {
			return // an answer that a later offer has overtaken
		}
	}
	d.remote, d.origin, d.sdp = m.RTP(), origin, m.SDP()
}

// invited waits for the next INVITE.
func (p *phone) invited() *siptest.Message {
	p.world.T.Helper()
	select {
	case invite := <-p.invites:
		return invite
	case <-time.After(time.Minute):
		p.world.T.Fatalf("%v got no INVITE", p.Addr)
		return nil
	}
}

// conversation returns the dialog that was answered.
func (p *phone) conversation() *siptest.Dialog {
	p.world.T.Helper()
	p.mu.Lock()
	defer p.mu.Unlock()
	for dialog, d := range p.dialogs {
		if d.answered {
			return dialog
		}
	}
	p.world.T.Fatalf("%v has no answered call", p.Addr)
	return nil
}

// moveTo changes the address that the phone gives in a dialog from now on.
func (p *phone) moveTo(d *siptest.Dialog, rtp netip.AddrPort) {
	p.edit(d, func(known *phoneDialog) { known.local = rtp })
}

// wantMessages checks what the phone received, but for 100s and the responses to its PRACKs.
// Each is written with a letter for its dialog, "+sdp", and a response's P-Early-Media: "183a+sdp/sendrecv".
func (p *phone) wantMessages(want string) {
	p.world.T.Helper()
	var tags, got []string
	for _, m := range p.Received() {
		if m.Is("100") || m.Is("200 PRACK") {
			continue
		}
		text, tag := string(m.Method), m.ID.FromTag
		if !m.IsRequest() {
			text, tag = fmt.Sprint(int(m.Status)), m.ID.ToTag
		}
		if !slices.Contains(tags, tag) {
			tags = append(tags, tag)
		}
		if !m.Status.IsFailure() {
			text += string(rune('a' + slices.Index(tags, tag)))
		}
		if m.SDP() != "" {
			text += "+sdp"
		}
		if value := m.Header("P-Early-Media"); value != "" && !m.IsRequest() {
			text += "/" + value
		}
		got = append(got, text)
	}
	if got := strings.Join(got, " "); got != want {
		p.world.T.Errorf("%v received\n     %s\nwant %s", p.Addr, got, want)
	}
}

func (p *phone) attentionAt(at time.Duration) attention {
	p.mu.Lock()
	defer p.mu.Unlock()
	var then attention
	for _, a := range p.history {
		if a.since <= at {
			then = a
		}
	}
	return then
}

// last is the latest message that the phone received.
func (p *phone) last() *siptest.Message {
	received := p.Received()
	return received[len(received)-1]
}

// first is the earliest message that matches, as in Message.Is.
func (p *phone) first(what string) *siptest.Message {
	p.world.T.Helper()
	for _, m := range p.Received() {
		if m.Is(what) {
			return m
		}
	}
	p.world.T.Fatalf("%v got no %s", p.Addr, what)
	return nil
}
