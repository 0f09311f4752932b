package switchboard_test

import (
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// A party looks at what it waits for at each pollInterval, and gives up after its patience.
const pollInterval, patience = 250 * time.Millisecond, 90 * time.Second

// callKind is a service, and how a call to it goes.
type callKind struct {
	// serve starts the server, and returns the URI to dial.
	serve func(*relayScene) string
	model config.Model
	final sipmsg.Status
	hears string // a prompt
	// relayed calls are answered by Carol. Bob is always busy.
	relayed, preconditions bool
}

func callKinds() map[string]callKind {
	named := func(service, params string) func(*relayScene) string {
		return func(s *relayScene) string {
			s.server = s.Server()
			return s.server.URI(service, params)
		}
	}
	ruled := func(rule func(*relayScene) config.Rule) func(*relayScene) string {
		return func(s *relayScene) string { return s.serve(s.carol.Addr, rule(s)).URI(office, "") }
	}
	forward := func(changes ...func(*config.Forward)) func(*relayScene) string {
		return func(s *relayScene) string { return s.forwarding(changes...).URI(office, "") }
	}
	kinds := map[string]callKind{
		"annc":       {serve: named("annc", ";play=hello"), final: 200, hears: "hello"},
		"early annc": {serve: named("annc", ";play=hello;early=yes"), final: 480, hears: "hello"},
		"rbt":        {serve: named("rbt", ";play=music"), final: 487, hears: "music"},
		"announce": {final: 410, hears: "hello", serve: ruled(func(*relayScene) config.Rule {
			return config.Rule{Announce: &config.Announce{Play: "hello", Repeat: 1, Early: true, Final: 410}}
		})},
		"reject": {final: 603, serve: ruled(func(*relayScene) config.Rule { return config.Rule{Reject: &config.Reject{Status: 603}} })},
		"emergency": {final: 200, relayed: true, serve: func(s *relayScene) string {
			s.serve(s.carol.Addr, config.Rule{Reject: &config.Reject{Status: 603}})
			return police
		}},
		"relay": {final: 200, relayed: true, serve: func(s *relayScene) string {
			s.server = s.Server()
			return s.carol.URI("carol")
		}},
	}
	for name, kind := range map[string]callKind{
		"forward":         {hears: "notice", serve: forward()},
		"forward on busy": {hears: "notice", serve: forward(when(config.Busy))},
		"ringback server": {hears: "hello", serve: func(s *relayScene) string {
			return forward(s.withRingbackServer("rbt", ";play=music"), func(f *config.Forward) { f.Guidance = "hello" })(s)
		}},
		"translate": {hears: "hello", serve: ruled(func(s *relayScene) config.Rule {
			return config.Rule{Translate: &config.Translate{To: s.carol.URI("carol"), Guidance: "hello", Invite: config.AfterGuidance, Onward: s.onward()}}
		})},
		"ringback": {hears: "ringback", serve: ruled(func(s *relayScene) config.Rule { return config.Rule{Ringback: new(s.onward())} })},
		"assist": {hears: "notice", serve: func(s *relayScene) string {
			forwarder := s.forwarding(func(f *config.Forward) { f.Ringback, f.Model = config.None, config.Forking })
			bePatient(forwarder)
			return s.serve(forwarder.Addr, config.Rule{Assist: new(s.onward())}).URI(office, "")
		}},
	} {
		for _, model := range []config.Model{config.Forking, config.Gateway} {
			kind.model, kind.final, kind.relayed = model, 200, true
			kinds[name+", "+string(model)] = kind
		}
	}
	for _, name := range slices.Collect(maps.Keys(kinds)) {
		kind := kinds[name]
		kind.preconditions = true
		kinds[name+", preconditions"] = kind
	}
	return kinds
}

// traffic is calls of one kind between phones that act by themselves, however slow the network.
type traffic struct {
	*relayScene
	kind  callKind
	uri   string
	calls []*trafficCall
	busy  sync.WaitGroup
	// ringsUntilHeard lets the ringback arrive however often the UPDATE that brings it is lost.
	ringsUntilHeard bool
}

type trafficCall struct {
	caller *phone
	invite *siptest.Request
	// talked says that the parties had each other's addresses, and over that both saw the end.
	talked, over bool
}

func newTraffic(w *siptest.World, kind callKind) *traffic {
	t := &traffic{relayScene: newRelayScene(w, kind.model), kind: kind}
	t.bob.intercept = func(m *siptest.Message) bool {
		if m.Is("INVITE") {
			m.Respond(486)
		}
		return true
	}
	if t.carol.reordered = true; kind.preconditions {
		t.carol.media = qos("sendrecv")
	}
	t.carol.intercept = func(m *siptest.Message) bool {
		invited := m.Is("INVITE") && m.ID.ToTag == ""
		if invited {
			t.carol.edit(m.Dialog, func(d *phoneDialog) { d.remote, d.sdp = m.RTP(), m.SDP() })
			m.Respond(100)
			t.busy.Go(func() { t.answer(m) })
		}
		return invited
	}
	t.uri = kind.serve(t.relayScene)
	bePatient(t.server)
	return t
}

// bePatient outwaits a 183 that is lost five times, which the default answers with 580.
func bePatient(server *siptest.Server) {
	cfg := *server.Config
	cfg.Calls.MaxPrecondition = time.Minute
	server.Config = &cfg
	server.Reconfigure(&cfg)
}

func (p *phone) got(match func(*siptest.Message) bool) *siptest.Message {
	received := p.Received()
	if i := slices.IndexFunc(received, match); i >= 0 {
		return received[i]
	}
	return nil
}

func (t *traffic) answer(invite *siptest.Message) {
	d := invite.Dialog
	acknowledged := func(rseq byte) bool {
		return wait.Poll(pollInterval, patience, func() bool {
			return t.carol.got(func(m *siptest.Message) bool { return m.Dialog == d && m.Is("PRACK") && m.Header("RAck")[0] == rseq }) != nil
		})
	}
	ringing := byte('1')
	if sdp.New([]byte(invite.SDP())).HasUnmetPreconditions() {
		d.Reliably(183, t.carol.offer(d))
		if ringing++; !acknowledged('1') || !wait.Poll(pollInterval, patience, func() bool { return !sdp.New([]byte(t.carol.state(d).sdp)).HasUnmetPreconditions() }) {
			return
		}
	}
	if d.Reliably(180); acknowledged(ringing) {
		time.Sleep(2 * time.Second)
		wait.Poll(pollInterval, patience, func() bool { return !t.ringsUntilHeard || t.hasHeard(invite.RTP()) })
		d.Respond(200, t.carol.offer(d))
	}
}

func (t *traffic) hasHeard(caller netip.AddrPort) bool {
	return t.kind.hears == "" || slices.ContainsFunc(t.Media.Heard(caller), func(s siptest.Span) bool { return s.Prompt == t.kind.hears })
}

func (t *traffic) place() {
	c := &trafficCall{caller: newPhone(t.World)}
	c.caller.reordered = true
	options := []siptest.Option{with("P-Early-Media: supported"), c.caller.SDP()}
	if t.kind.preconditions {
		options = append(options, volte, c.caller.SDP(qos("none")...))
		c.caller.media = qos("sendrecv")
		c.caller.intercept = confirmingBearer(c.caller)
	}
	if t.uri == t.carol.URI("carol") {
		options = append(options, with("Route: <sip:"+t.server.Addr.String()+";lr>, <"+t.uri+";lr>"))
	}
	c.invite = c.caller.SendTo(t.server.Addr, sipmsg.Invite, t.uri, options...)
	calleeHangsUp := len(t.calls)%2 == 1
	t.calls = append(t.calls, c)
	t.busy.Go(func() { t.follow(c, calleeHangsUp) })
}

// confirmingBearer sends an UPDATE in each dialog that has an answer, and again after a collision.
func confirmingBearer(p *phone) func(*siptest.Message) bool {
	confirmed := map[*siptest.Dialog]bool{}
	return func(m *siptest.Message) bool {
		switch d := m.Dialog; {
		case m.Is("200 PRACK") && !confirmed[d] && p.state(d).sdp != "":
			confirmed[d] = true
			d.Send(sipmsg.Update, p.offer(d))
		case m.Is("491 UPDATE") || m.Is("500 UPDATE"):
			time.AfterFunc(3*time.Second, func() { d.Send(sipmsg.Update, p.offer(d)) })
		}
		return false
	}
}

func (c *trafficCall) final() *siptest.Message {
	return c.caller.got(func(m *siptest.Message) bool { return m.Request == c.invite && m.Status.IsFinal() })
}

func (t *traffic) follow(c *trafficCall, calleeHangsUp bool) {
	if t.kind.final == 487 && wait.Poll(pollInterval, patience, func() bool { return c.caller.got(func(m *siptest.Message) bool { return m.Is("180") }) != nil }) {
		time.Sleep(time.Second)
		c.invite.Cancel()
	}
	if !wait.Poll(pollInterval, patience, func() bool { return c.final() != nil }) {
		return
	}
	if c.over = c.final().Status != 200; c.over {
		return
	}
	near := c.final().Dialog
	if !t.kind.relayed {
		c.over = wait.Poll(pollInterval, patience, func() bool { return c.caller.state(near).over })
		return
	}
	var far *siptest.Dialog
	c.talked = wait.Poll(pollInterval, patience, func() bool {
		ack := t.carol.got(func(m *siptest.Message) bool { return m.Is("ACK") && t.carol.state(m.Dialog).remote == c.caller.RTP })
		if ack != nil {
			far = ack.Dialog
		}
		return far != nil && c.caller.state(near).remote == t.carol.RTP
	})
	if c.talked && calleeHangsUp {
		far.Send(sipmsg.Bye)
	} else {
		near.Send(sipmsg.Bye)
	}
	c.over = c.talked && wait.Poll(pollInterval, patience, func() bool { return c.caller.state(near).over && t.carol.state(far).over })
}

// wantProperEnds holds whatever became of the parties.
func (t *traffic) wantProperEnds() {
	for _, c := range t.calls {
		(&chaos{relayScene: t.relayScene, invite: c.invite}).wantOneFinalResponse()
	}
	(&chaos{relayScene: t.relayScene}).wantAnsweredLegsEnded()
}
