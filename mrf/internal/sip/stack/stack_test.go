package stack_test

import (
	"net/netip"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const register = "REGISTER"

func addUserAgent(s *stack.Stack) {
	ua.New(s, ua.Config{Invited: func(in *ua.Incoming) { in.Progress(in.NewDialog(), sipmsg.Reply{Status: sipmsg.Ringing}) }})
}

func addRegistrar(s *stack.Stack) {
	serve := func(req *transaction.Received) {
		if msg, refusal := s.Inspect(req); msg == nil {
			s.Refuse(req, stack.Refusal{Reply: refusal, Cause: stack.ErrInvalid})
			return
		}
		s.Reply(req, sipmsg.Reply{Status: sipmsg.OK})
	}
	s.Add(stack.Role{
		Methods: []stack.Method{{Name: register, Serve: serve}},
		Accept:  []string{"application/3gpp-ims+xml", sipmsg.SDPType}, Supported: []string{"path"},
	})
}

// start returns a function that sends a request to a stack with these roles.
func start(w *siptest.World, trusted *siptest.Peer, roles ...func(*stack.Stack)) func(*siptest.Peer, sipmsg.Method, ...siptest.Option) *siptest.Request {
	sip := w.Transport()
	s := stack.New(sip, stack.Config{Trusted: func(addr netip.Addr) bool { return addr == trusted.Addr.Addr() }})
	for _, add := range roles {
		add(s)
	}
	s.Start()
	w.T.Cleanup(func() { s.Close(w.T.Context()) })
	addr := sip.Endpoints()[0].Addr
	return func(from *siptest.Peer, method sipmsg.Method, options ...siptest.Option) *siptest.Request {
		return from.SendTo(addr, method, "sip:"+addr.String(), options...)
	}
}

func TestAMethodThatNoRoleTakesIsRefused(t *testing.T) {
	siptest.Run(t, func(w *siptest.World) {
		const allow = "Allow: INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO"
		peer := w.Peer()
		send := start(w, peer, addUserAgent)
		send(peer, register).Expect(405).Want(allow)
		send(peer, "UNKNOWN").Expect(501).Want(allow)
		send(peer, sipmsg.Bye).Expect(481)
		send(peer, sipmsg.Options, siptest.With("Require: path")).Expect(420)
	})
}

func TestASecondRoleTakesItsMethodAndAddsToTheCapabilities(t *testing.T) {
	siptest.Run(t, func(w *siptest.World) {
		const allow = "Allow: INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO, REGISTER"
		peer, stranger := w.Peer(), w.Peer()
		send := start(w, peer, addUserAgent, addRegistrar)
		send(peer, register, siptest.With("Require: path")).Expect(200)
		send(peer, register, siptest.With("Require: gruu")).Expect(420).Want("Unsupported: gruu")
		send(stranger, register).Expect(403)
		send(peer, sipmsg.Options).Expect(200).Want(allow,
			"Supported: 100rel, timer, precondition, path", "Accept: application/sdp, multipart/mixed, application/3gpp-ims+xml")

		invite := send(peer, sipmsg.Invite, siptest.Without("Supported"))
		invite.Expect(180).Want(allow)
		invite.Cancel().Expect(200)
		invite.Expect(487)
	})
}

func TestARoleNeedsNoUserAgent(t *testing.T) {
	siptest.Run(t, func(w *siptest.World) {
		peer := w.Peer()
		send := start(w, peer, addRegistrar)
		send(peer, register).Expect(200)
		send(peer, register, siptest.With("To: <sip:alice@example.test>;tag=1")).Expect(481)
	})
}

func TestTwoRolesCannotShareAMethod(t *testing.T) {
	siptest.Run(t, func(w *siptest.World) {
		s := stack.New(w.Transport(), stack.Config{})
		defer s.Close(t.Context())
		defer func() {
			if recover() == nil {
				t.Error("a second registrar was added")
			}
		}()
		addRegistrar(s)
		addRegistrar(s)
	})
}
