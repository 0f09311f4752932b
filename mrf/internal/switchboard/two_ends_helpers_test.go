package switchboard_test

import (
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const sosURN = "urn:service:sos"

// dialFunc sends Alice's INVITE.
type dialFunc func(...siptest.Option) *siptest.Request

// relayKinds each set a server up to put Alice's call through to the next hop, with no guidance.
var relayKinds = map[string]func(trunk) dialFunc{
	"forward": func(s trunk) dialFunc {
		s.forward(config.Always)
		return s.dialler(trunkB)
	},
	"gateway": func(s trunk) dialFunc {
		s.forward(config.Always).Model = config.Gateway
		return s.dialler(trunkB)
	},
	"translate": func(s trunk) dialFunc {
		s.rules(config.Rule{Translate: &config.Translate{To: "0322222222", Guidance: config.None, Invite: config.AfterGuidance, Onward: trunkOnward()}})
		return s.dialler(trunkB)
	},
	"ringback": func(s trunk) dialFunc {
		s.rules(config.Rule{Ringback: new(trunkOnward())})
		return s.dialler(trunkB)
	},
	"assist": func(s trunk) dialFunc {
		s.rules(config.Rule{Assist: new(trunkOnward())})
		return s.dialler(trunkB)
	},
	"transit":   func(s trunk) dialFunc { return s.dialler(trunkB, with("Route: <"+s.hop.URI("b")+";lr>")) },
	"emergency": func(s trunk) dialFunc { return s.dialler(sosURN) },
}

func (s trunk) dialler(uri string, always ...siptest.Option) dialFunc {
	return func(options ...siptest.Option) *siptest.Request { return s.call(uri, append(options, always...)...) }
}

func onEveryRelay(t *testing.T, test func(trunk, dialFunc)) {
	t.Helper()
	t.Parallel()
	for name, setUp := range relayKinds {
		trunkRun(t, name, func(s trunk) { test(s, setUp(s)) })
	}
}

// callEnd is one end of an answered call.
type callEnd struct {
	*siptest.Dialog
	peer *siptest.Peer
}

// putThrough has the next hop answer Alice's INVITE.
func (s trunk) putThrough(invite *siptest.Request, options ...siptest.Option) (caller, callee callEnd) {
	s.T.Helper()
	callee = callEnd{s.hop.Expect("INVITE").Respond(200, append([]siptest.Option{s.hop.SDP()}, options...)...), s.hop}
	callee.Expect("ACK")
	return callEnd{invite.Expect(200).Ack(), s.alice}, callee
}

// fromEitherEnd runs a test in an answered call, and then hangs up.
func fromEitherEnd(t *testing.T, test func(s trunk, from, to callEnd)) {
	t.Helper()
	t.Parallel()
	for _, sender := range []string{"caller", "callee"} {
		trunkRun(t, "from the "+sender, func(s trunk) {
			from, to := s.putThrough(relayKinds["forward"](s)())
			if sender == "callee" {
				from, to = to, from
			}
			test(s, from, to)
			from.hangUpOn(to)
		})
	}
}

func (e callEnd) hangUpOn(other callEnd) {
	e.HangUp()
	other.Expect("BYE").Respond(200)
}

// exchange sends a request across and its response back, and returns both as they arrived.
// A re-INVITE and its 2xx have SDP, unless the options bring another body.
func (e callEnd) exchange(to callEnd, method sipmsg.Method, inRequest siptest.Option, status sipmsg.Status, inResponse siptest.Option) (req, res *siptest.Message) {
	offer, answer := with(), with()
	if method == sipmsg.Invite {
		if offer = e.peer.SDP(); status.IsSuccess() {
			answer = to.peer.SDP()
		}
	}
	sent := e.Send(method, offer, inRequest)
	req = to.Expect(method)
	req.Respond(status, answer, inResponse)
	res = sent.Expect(status)
	if method == sipmsg.Invite {
		if to.Expect("ACK"); status.IsSuccess() {
			res.Ack()
		}
	}
	return req, res
}

func allOf(options ...siptest.Option) siptest.Option {
	return func(m *sipmsg.Message) {
		for _, option := range options {
			option(m)
		}
	}
}

// methodsInDialog are those that cross as they are, with their responses.
var methodsInDialog = []sipmsg.Method{"INVITE", "UPDATE", "INFO", "OPTIONS", "MESSAGE", "REFER", "SUBSCRIBE", "NOTIFY", "X-DANCE"}
