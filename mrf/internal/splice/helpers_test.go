package splice_test

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

// scene is the least back-to-back user agent: Alice calls it, and it calls Bob. It owns the
// session, and the test says who is joined to whom.
type scene struct {
	*siptest.World
	alice, bob *siptest.Peer

	agent  *ua.Agent
	addr   netip.AddrPort
	invite *siptest.Request // Alice's

	// The rest belongs to the call's loop.
	in             *ua.Incoming
	out            *ua.Outgoing
	session        *splice.Session
	caller, callee *splice.Party
	failures       []string
}

func run(t *testing.T, test func(*scene)) {
	t.Helper()
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		s := &scene{World: w, alice: w.Peer(), bob: w.Peer()}
		s.startAgent()
		test(s)
		s.wantFailures()
		s.alice.WantNothing()
		s.bob.WantNothing()
		s.hangUp()
	})
}

func (s *scene) startAgent() {
	sip := s.Transport()
	s.addr = sip.Endpoints()[0].Addr
	core := stack.New(sip, stack.Config{Trusted: func(netip.Addr) bool { return true }})
	s.agent = ua.New(core, ua.Config{Invited: s.invited})
	core.Start()
	s.T.Cleanup(func() { core.Close(s.T.Context()) })
}

func (s *scene) invited(in *ua.Incoming) {
	s.in, s.session = in, splice.NewSession(in.Loop(), s)
	s.caller = s.session.Party(in.NewDialog())
	in.Handle(s)
	in.Loop().AfterEvent = s.session.Step
}

func (s *scene) hangUp() {
	for _, peer := range [...]*siptest.Peer{s.alice, s.bob} {
		peer.Handle(func(m *siptest.Message) {
			if m.Method == sipmsg.Bye || m.Method == sipmsg.Cancel {
				m.Respond(200)
			}
		})
	}
	s.do(func() {
		s.session.Close()
		if s.in.End(sipmsg.Reply{Status: 486}); s.out != nil {
			s.out.End(sipmsg.Content{}, nil)
		}
	})
}

// do acts as the service, once the agent has dealt with all that came before.
func (s *scene) do(action func()) {
	s.Sleep(0)
	s.in.Loop().Post(action)
	s.Sleep(0)
}

func (s *scene) call(options ...siptest.Option) {
	s.invite = s.alice.Invite("sip:bob@"+s.addr.String(), options...)
}

// dial passes Alice's INVITE on to Bob.
func (s *scene) dial() *siptest.Message {
	s.T.Helper()
	target, err := sipmsg.ParseURI(s.bob.URI("bob"))
	if err != nil {
		s.T.Fatal(err)
	}
	party := sipmsg.Address{URI: target}
	s.do(func() {
		invitation := ua.Invitation{Target: target, From: party, To: party, MaxForwards: 69, Content: sipmsg.WithSDP(s.CallerSDP())}
		s.out = s.agent.Invite(s.in.Loop(), invitation, s)
	})
	return s.bob.Expect("INVITE")
}

// progress joins Alice to a source, and tells her in a 183.
func (s *scene) progress(source *splice.Party) *siptest.Message {
	s.T.Helper()
	s.do(func() {
		splice.Join(s.caller, source)
		s.in.Progress(s.caller.Dialog, sipmsg.Reply{Status: 183, Content: sipmsg.WithSDP(s.caller.DescribePeer())})
	})
	return s.invite.Expect(183)
}

// answer joins Alice to a source, and tells her in a 200.
func (s *scene) answer(source *splice.Party) *siptest.Message {
	s.T.Helper()
	s.do(func() {
		splice.Join(s.caller, source)
		s.in.Answer(s.caller.Dialog, sipmsg.WithSDP(s.caller.DescribePeer()))
	})
	return s.invite.Expect(200)
}

// bobAnswers leaves Bob in a confirmed dialog, and joined to nobody.
func (s *scene) bobAnswers() *siptest.Dialog {
	s.T.Helper()
	return s.dial().Respond(200, s.bob.SDP()).Expect("ACK").Dialog
}

// connect makes a confirmed call between the two.
func (s *scene) connect() (alice, bob *siptest.Dialog) {
	s.T.Helper()
	s.call(s.alice.SDP())
	bob = s.bobAnswers()
	return s.answer(s.bobsParty()).WantSDP(at(s.bob)).Ack(), bob
}

// bobsParty is that of his latest response.
func (s *scene) bobsParty() (party *splice.Party) {
	s.do(func() { party = s.callee })
	return party
}

// ownMedia returns a party for media of our own.
func (s *scene) ownMedia() (party *splice.Party, media *recordingMedia) {
	media = new(recordingMedia)
	s.do(func() { party = s.session.Local(media) })
	return party, media
}

func (s *scene) join(source *splice.Party) { s.do(func() { splice.Join(s.caller, source) }) }

func (s *scene) wantSettled(want bool) {
	s.T.Helper()
	var got bool
	if s.do(func() { got = s.caller.IsSettled() }); got != want {
		s.T.Errorf("the caller is settled: %v, want %v", got, want)
	}
}

// wantFailures checks what MediaFailed was told since the last check.
func (s *scene) wantFailures(want ...string) {
	s.T.Helper()
	var got []string
	if s.do(func() { got, s.failures = s.failures, nil }); !slices.Equal(got, want) {
		s.T.Errorf("the failures are %q, want %q", got, want)
	}
}

// at is the line by which a peer's description is known.
func at(peer *siptest.Peer) string { return "c=IN IP4 " + peer.RTP.Addr().String() }

func (s *scene) HeadersFor(_ *splice.Party, relayed *ua.Message) sipmsg.Headers {
	if relayed == nil {
		return sipmsg.Field("Subject", "our own")
	}
	return relayed.Headers.Only("Subject")
}

func (s *scene) CallerSDP() *sdp.Description { return s.in.Request.Body.SDP }

func (s *scene) MediaFailed(why string) {
	s.failures = append(s.failures, why)
	s.session.Close()
}

func (s *scene) Offered(d *ua.Dialog, offer *ua.Offer)   { s.session.Party(d).Offered(offer) }
func (s *scene) Answered(d *ua.Dialog)                   { s.session.Party(d).Answered() }
func (s *scene) Requested(d *ua.Dialog, req *ua.Request) { s.session.Party(d).Requested(req) }
func (s *scene) DialogEnded(*ua.Dialog)                  {}
func (s *scene) Ended(ua.End)                            {}
func (s *scene) Accepted(d *ua.Dialog, res *ua.Message)  { s.Progressed(d, res) }

func (s *scene) Progressed(d *ua.Dialog, _ *ua.Message) {
	s.callee = s.session.Party(d)
	s.callee.Refresh()
}

const (
	ownAddress     = "c=IN IP4 127.0.0.99"
	ownDescription = "v=0\r\no=- 0 0 IN IP4 127.0.0.99\r\ns=-\r\n" + ownAddress + "\r\nt=0 0\r\nm=audio 20000 RTP/AVP 0\r\n"
)

var errNoCodec = errors.New("no common codec")

// recordingMedia has one description for every purpose, and keeps the last of each that it is given.
type recordingMedia struct {
	err                    error
	offer, answer, avoided string
}

func (m *recordingMedia) Describe(offer *sdp.Description) (*sdp.Description, error) {
	m.offer = string(offer.Bytes())
	return sdp.New([]byte(ownDescription)), m.err
}

func (m *recordingMedia) Accept(answer *sdp.Description) error {
	m.answer = string(answer.Bytes())
	return m.err
}

func (m *recordingMedia) Avoid(description *sdp.Description) { m.avoided = string(description.Bytes()) }

func (s *scene) wantLine(description *string, line string) {
	s.T.Helper()
	var got string
	if s.do(func() { got = *description }); !strings.Contains(got, line) {
		s.T.Errorf("our media was given %q, want %q in it", got, line)
	}
}
