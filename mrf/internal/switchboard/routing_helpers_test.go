package switchboard_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	trunkB = "sip:+81311111111@example2.ne.jp;user=phone"
	trunkC = "sip:+81322222222@example2.ne.jp;user=phone"
)

// trunk is a server in Japan between Alice and a next hop, with a peer that it does not trust.
type trunk struct {
	*siptest.World
	server               *siptest.Server
	alice, hop, stranger *siptest.Peer
}

func trunkRun(t *testing.T, name string, test func(trunk)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		siptest.Run(t, func(w *siptest.World) {
			s := trunk{World: w, alice: w.Peer(), hop: w.Peer(), stranger: w.Peer()}
			s.server = w.Server(func(c *config.Config) {
				c.Country, c.SIP.Domain, c.SIP.NextHop = "jp", "home.test", "sip:"+s.hop.Addr.String()
				c.SIP.Trusted = []netip.Prefix{netip.PrefixFrom(s.alice.Addr.Addr(), 32), netip.PrefixFrom(s.hop.Addr.Addr(), 32)}
			})
			test(s)
		})
	})
}

func (s trunk) configure(change func(*config.Config)) {
	cfg := *s.server.Config
	change(&cfg)
	s.server.Config = &cfg
	s.server.Reconfigure(&cfg)
}

func (s trunk) rules(rules ...config.Rule) { s.configure(func(c *config.Config) { c.Rules = rules }) }

func trunkOnward() config.Onward {
	return config.Onward{Model: config.Forking, EarlyMedia: config.PassCallee, Ringback: "ringback"}
}

// forward makes B forward to C without guidance. The rule may be changed until the call.
func (s trunk) forward(when ...config.Condition) *config.Forward {
	rule := &config.Forward{
		To: "0322222222", When: when, NoAnswerTimeout: 20 * time.Second, Guidance: config.None,
		Invite: config.AfterGuidance, Privacy: config.PrivacyHistory, DiversionLimit: 5, Onward: trunkOnward(),
	}
	s.rules(config.Rule{Name: "b", Match: config.Match{Called: "0311111111"}, Forward: rule})
	return rule
}

func (s trunk) call(uri string, options ...siptest.Option) *siptest.Request {
	return s.alice.SendTo(s.server.Addr, sipmsg.Invite, uri, append([]siptest.Option{s.alice.SDP(), without("Supported")}, options...)...)
}

// onward takes the INVITE that a peer gets, which must be for that URI.
func (s trunk) onward(peer *siptest.Peer, uri string) *siptest.Message {
	s.T.Helper()
	invite := peer.Expect("INVITE")
	if invite.URI != uri {
		s.T.Errorf("the INVITE is for %s, want %s", invite.URI, uri)
	}
	return invite
}

func (s trunk) fail(onward *siptest.Message, status sipmsg.Status, options ...siptest.Option) {
	s.T.Helper()
	onward.Respond(status, options...).Expect("ACK")
}

// decline ends a call from the far side.
func (s trunk) decline(invite *siptest.Request, onward *siptest.Message) *siptest.Message {
	s.T.Helper()
	s.fail(onward, 603)
	return invite.Expect(603)
}
