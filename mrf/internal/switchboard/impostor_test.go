package switchboard_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

// dialogID is a dialog as a peer of the server writes it in a request.
type dialogID struct{ callID, from, to string }

// forge sends a request with a high CSeq and media of the sender's own.
func (s trunk) forge(sender *siptest.Peer, method sipmsg.Method, id dialogID, options ...siptest.Option) *siptest.Request {
	to := "To: <sip:b@example.test>"
	if id.to != "" {
		to += ";tag=" + id.to
	}
	return sender.SendTo(s.server.Addr, method, s.server.URI("mrf", ""), append([]siptest.Option{
		with("Call-ID: "+id.callID, "From: <sip:a@example.test>;tag="+id.from, to, "CSeq: 1000 "+string(method)), s.stranger.SDP(),
	}, options...)...)
}

// pester sends every request that could end or change a dialog: from its own peer with a wrong
// tag, and from a stranger with the right ones.
func (s trunk) pester(peer *siptest.Peer, right dialogID, rack string) {
	s.T.Helper()
	for _, try := range []struct {
		sender *siptest.Peer
		id     dialogID
	}{
		{peer, dialogID{right.callID, "wrong", right.to}},
		{peer, dialogID{right.callID, right.from, "wrong"}},
		{peer, dialogID{right.callID, right.to, right.from}},
		{peer, dialogID{right.callID, "", right.to}},
		{s.stranger, right},
	} {
		s.forge(try.sender, sipmsg.Ack, try.id, with("CSeq: 1 ACK"))
		for _, method := range []sipmsg.Method{sipmsg.Bye, sipmsg.Cancel, sipmsg.Prack, sipmsg.Update, sipmsg.Invite, sipmsg.Info} {
			s.forge(try.sender, method, try.id, with("RAck: "+rack)).Expect(481)
		}
	}
	s.forge(peer, sipmsg.Bye, dialogID{right.callID, right.from, ""}).Expect(481)
	s.forge(peer, sipmsg.Cancel, dialogID{right.callID, right.from, ""}, with("CSeq: 1 CANCEL")).Expect(481)
	s.alice.WantNothing()
	s.hop.WantNothing()
}

// misanswer sends final responses that have everything of a request but its branch.
func (s trunk) misanswer(peer *siptest.Peer, req *siptest.Message) {
	for _, status := range []sipmsg.Status{200, 481, 603} {
		res := req.Response(status, "wrong")
		with(strings.Replace("Via: "+req.Header("Via"), "z9hG4bK", "z9hG4bKx", 1))(res)
		peer.Write(res.Marshal(), s.server.Addr)
	}
}

func TestWrongTagsAndStrangersChangeNothingOnEitherLeg(t *testing.T) {
	t.Parallel()
	trunkRun(t, "ringback", func(s trunk) {
		s.rules(config.Rule{Ringback: new(trunkOnward())})
		invite := s.call(trunkB, with("Supported: 100rel"))
		onward := s.onward(s.hop, trunkB)
		far := onward.Respond(180)
		ringing := invite.Expect(180)
		rack := fmt.Sprint(ringing.RSeq(), " 1 INVITE")
		pesterBoth := func(near *siptest.Dialog) {
			s.pester(s.alice, dialogID{near.CallID, near.LocalTag, near.RemoteTag}, rack)
			s.pester(s.hop, dialogID{far.CallID, far.LocalTag, far.RemoteTag}, rack)
		}
		s.misanswer(s.hop, onward)
		pesterBoth(ringing.Dialog)
		s.forge(s.stranger, sipmsg.Cancel, dialogID{invite.ID.CallID, invite.ID.FromTag, ""},
			with("Via: "+invite.Headers.Get("Via")+";rport", "CSeq: 1 CANCEL")).Expect(481)
		s.Until(time.Second)
		ringing.WantAt(0, 0.5).Pracked()

		far.Respond(200, s.hop.SDP()).Expect("ACK")
		ok := invite.Expect(200)
		pesterBoth(ok.Dialog)
		s.Until(2 * time.Second)
		near := ok.WantAt(1, 1.5).Ack()
		pesterBoth(near)

		info := near.Send(sipmsg.Info)
		relayed := far.Expect(sipmsg.Info)
		s.misanswer(s.hop, relayed)
		relayed.Respond(200)
		info.Expect(200)
		far.HangUp()
		near.Expect("BYE").Respond(200)
		s.WantHeard(s.alice.RTP, "ringback 0s-1s")
		s.WantHeard(s.stranger.RTP)
		s.server.Log.WantEnded(invite, "reason=callee_hung_up")
	})
}

func TestAnUntrustedPartyMayStillEndItsOwnCall(t *testing.T) {
	t.Parallel()
	trunkRun(t, "the callee", func(s trunk) {
		invite := s.call(trunkB, with("Route: <"+s.stranger.URI("gateway")+";lr>"))
		far := s.onward(s.stranger, trunkB).Respond(200, s.stranger.SDP())
		far.Expect("ACK")
		near := invite.Expect(200).Ack()
		far.HangUp()
		near.Expect("BYE").Respond(200)
	})
	trunkRun(t, "a caller behind a proxy that left the path", func(s trunk) {
		invite := s.alice.Invite(s.server.URI("annc", ";play=music"), s.alice.SDP(), with("Contact: <"+s.stranger.URI("phone")+">"))
		near := invite.Expect(200).Ack()
		s.forge(s.stranger, sipmsg.Bye, dialogID{near.CallID, near.LocalTag, near.RemoteTag}).Expect(200)
	})
	trunkRun(t, "a caller whose trust a reload took away", func(s trunk) {
		near := s.alice.Invite(s.server.URI("annc", ";play=music"), s.alice.SDP()).Expect(200).Ack()
		s.configure(func(c *config.Config) {
			c.SIP.Trusted = slices.DeleteFunc(slices.Clone(c.SIP.Trusted), func(p netip.Prefix) bool { return p.Contains(s.alice.Addr.Addr()) })
		})
		near.HangUp()
	})
}
