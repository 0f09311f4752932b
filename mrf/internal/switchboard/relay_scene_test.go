package switchboard_test

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	latency    = 5 * time.Millisecond // of every datagram
	maxSilence = 60 * time.Millisecond
	office     = "+81311111111"
)

var (
	earlyMedia = with("P-Early-Media: sendonly")
	with199    = with("Supported: 100rel, 199")
)

// relayScene is Alice, who calls Bob's number, and Carol, to whom a rule may send the call.
type relayScene struct {
	*siptest.World
	model             config.Model
	server            *siptest.Server
	alice, bob, carol *phone
	// voices are those who send audio of their own, by RTP address; hosts name other servers.
	voices map[netip.AddrPort]string
	hosts  map[netip.Addr]string
}

func newRelayScene(w *siptest.World, model config.Model) *relayScene {
	s := &relayScene{World: w, model: model, alice: newPhone(w), bob: newPhone(w), carol: newPhone(w), hosts: map[netip.Addr]string{}}
	s.voices = map[netip.AddrPort]string{s.bob.RTP: "bob", s.carol.RTP: "carol"}
	return s
}

func inBothModels(t *testing.T, test func(*relayScene)) {
	t.Helper()
	t.Parallel()
	for _, model := range []config.Model{config.Forking, config.Gateway} {
		t.Run(string(model), func(t *testing.T) {
			siptest.Run(t, func(w *siptest.World) {
				var sent time.Duration // a nanosecond for each datagram keeps them in order
				w.Net.Shape(func(siptest.Datagram) siptest.Fate {
					sent++
					return siptest.Fate{latency + sent}
				})
				test(newRelayScene(w, model))
			})
		})
	}
}

// either picks what is expected in the scene's model.
func (s *relayScene) either(forking, gateway string) string {
	if s.model == config.Forking {
		return forking
	}
	return gateway
}

func (s *relayScene) onward() config.Onward {
	return config.Onward{Model: s.model, EarlyMedia: config.PassCallee, Ringback: "ringback"}
}

func (s *relayScene) serve(nextHop netip.AddrPort, rule config.Rule) *siptest.Server {
	s.server = s.Server(func(cfg *config.Config) {
		cfg.Country, cfg.SIP.NextHop, cfg.Rules = "jp", "sip:"+nextHop.String(), []config.Rule{rule}
	})
	return s.server
}

// forwarding starts a server that forwards to Carol, after 2 s of guidance.
func (s *relayScene) forwarding(changes ...func(*config.Forward)) *siptest.Server {
	rule := &config.Forward{
		To: s.carol.URI("carol"), When: []config.Condition{config.Always}, NoAnswerTimeout: 5 * time.Second,
		Guidance: "notice", Invite: config.AfterGuidance, Privacy: config.PrivacyHistory, DiversionLimit: 5, Onward: s.onward(),
	}
	for _, change := range changes {
		change(rule)
	}
	return s.serve(s.bob.Addr, config.Rule{Name: "office", Forward: rule})
}

func unguided(f *config.Forward)       { f.Guidance = config.None }
func duringGuidance(f *config.Forward) { f.Invite = config.DuringGuidance }
func keepingOwn(f *config.Forward)     { f.EarlyMedia = config.KeepOwn }

func when(condition config.Condition) func(*config.Forward) {
	return func(f *config.Forward) { f.When = []config.Condition{condition} }
}

func (s *relayScene) dial(options ...siptest.Option) *siptest.Request {
	return s.dialWithoutOffer(append([]siptest.Option{s.alice.offer(nil)}, options...)...)
}

func (s *relayScene) dialWithoutOffer(options ...siptest.Option) *siptest.Request {
	return s.alice.Invite(s.server.URI(office, ""), append([]siptest.Option{with("P-Early-Media: supported")}, options...)...)
}

func (s *relayScene) at(seconds float64) { s.Until(time.Duration(seconds * float64(time.Second))) }

// talk checks that the parties send to each other and that our ports are free, and hangs up.
func (s *relayScene) talk(callee *phone, dialog *siptest.Dialog, calleeRTP netip.AddrPort) {
	s.T.Helper()
	conversation := s.alice.conversation()
	if got := s.alice.state(conversation).remote; got != calleeRTP {
		s.T.Errorf("Alice sends to %v, want %v", got, calleeRTP)
	}
	if got, want := callee.state(dialog).remote, cmp.Or(s.alice.state(conversation).local, s.alice.RTP); got != want {
		s.T.Errorf("the callee sends to %v, want %v", got, want)
	}
	if open := s.Media.Open(); len(open) > 0 {
		s.T.Errorf("ports %v are open after the answer", open)
	}
	conversation.Send("BYE")
	s.Sleep(time.Second)
	if !callee.state(dialog).over {
		s.T.Error("the callee got no BYE")
	}
}

// hearsAt names what comes out of Alice's earpiece.
func (s *relayScene) hearsAt(at time.Duration) string {
	s.T.Helper()
	attention, arriving := s.alice.attentionAt(at), s.Media.HeardAt(s.alice.RTP, at-latency)
	if len(attention.sources) > 1 {
		s.T.Fatalf("at %v Alice is told to listen to all of %v", at, attention.sources)
	}
	switch {
	case len(attention.sources) == 0 && attention.alerted:
		return "her own ringing"
	case len(attention.sources) == 0:
		return "silence"
	}
	if voice, found := s.voices[attention.sources[0]]; found {
		for _, span := range arriving {
			const lastPacket = 20 * time.Millisecond // of a span: it has been sent, and is being played
			if span.From.Addr() == s.server.Addr.Addr() && span.End-at > lastPacket {
				s.T.Fatalf("at %v Alice gets %s beside %s", at, span.Prompt, voice)
			}
		}
		return voice
	}
	for _, span := range arriving {
		if span.From == attention.sources[0] {
			return s.hosts[span.From.Addr()] + span.Prompt
		}
	}
	return "silence"
}

// wantHeard checks the sources so far, each with its start to half a second. Any silence of
// over 60 ms counts as one.
func (s *relayScene) wantHeard(want string) {
	s.T.Helper()
	const step = 5 * time.Millisecond
	var got []string
	var current, last string
	var since time.Duration
	for at := time.Millisecond; at < s.Now(); at += step {
		if source := s.hearsAt(at); source != current {
			current, since = source, at
		}
		if current != last && (current != "silence" || at+step-since > maxSilence) {
			got, last = append(got, fmt.Sprintf("%s from %v", current, since.Round(time.Second/2))), current
		}
	}
	if got := strings.Join(got, ", "); got != want {
		s.T.Errorf("Alice heard\n     %s\nwant %s", got, want)
	}
}
