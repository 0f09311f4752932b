package switchboard_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func TestNoFailurePromptDelaysAResponseThatTheCallerActsOn(t *testing.T) {
	t.Parallel()
	for _, status := range []sipmsg.Status{
		300, 301, 302, 305, 380, 399, 401, 406, 407, 413, 414, 415, 416, 417, 420, 421, 422, 423, 424,
		428, 429, 436, 437, 438, 484, 485, 488, 491, 493, 494, 513, 580, 606,
	} {
		trunkRun(t, fmt.Sprint(status), func(s trunk) {
			s.forward(config.Always).Failure = "hello"
			invite := s.call(trunkB)
			s.fail(s.hop.Expect("INVITE"), status)
			invite.Expect(status).WantAt(0)
			s.WantHeard(s.alice.RTP)
		})
	}
}

func TestTheFailurePromptPrecedesEveryOtherFailure(t *testing.T) {
	t.Parallel()
	for _, status := range []sipmsg.Status{400, 403, 404, 408, 410, 433, 480, 486, 499, 500, 502, 600, 603, 604} {
		trunkRun(t, fmt.Sprint(status), func(s trunk) {
			s.forward(config.Always).Failure = "hello"
			invite := s.call(trunkB)
			s.fail(s.hop.Expect("INVITE"), status)
			invite.Expect(183)
			invite.Expect(status).WantAt(1.18)
		})
	}
}

func TestTheCallersSecondInviteSucceeds(t *testing.T) {
	t.Parallel()
	const challenge, credentials = `Digest realm="c.test", nonce="1"`, `Digest username="a", realm="c.test", nonce="1", response="2"`
	for _, test := range []struct {
		status sipmsg.Status
		// terms come with the failure. The first INVITE has offending, and the second has amended instead.
		terms, offending, amended []string
	}{
		{status: 401, terms: []string{"WWW-Authenticate: " + challenge}, amended: []string{"Authorization: " + credentials}},
		{status: 407, terms: []string{"Proxy-Authenticate: " + challenge}, amended: []string{"Proxy-Authorization: " + credentials}},
		{status: 413, terms: []string{"Retry-After: 1"}},
		{status: 415, terms: []string{"Accept: application/sdp", "Accept-Encoding: identity", "Accept-Language: ja"}},
		{status: 417, terms: []string{"Accept-Resource-Priority: ets.0"}, amended: []string{"Resource-Priority: ets.0"}},
		{status: 420, terms: []string{"Unsupported: x-rare"}, offending: []string{"Require: x-rare"}},
		{status: 421, terms: []string{"Require: x-rare"}, amended: []string{"Require: x-rare"}},
		{status: 423, terms: []string{"Min-Expires: 60"}, amended: []string{"Expires: 60"}},
		{status: 485, terms: []string{"Contact: <sip:carol.lee@c.test>, <sip:ping.lee@c.test>"}},
	} {
		trunkRun(t, fmt.Sprint(test.status), func(s trunk) {
			s.forward(config.Always).Failure = "hello"
			first := s.call(trunkB, with(test.offending...))
			s.fail(s.hop.Expect("INVITE").Want(test.offending...), test.status, with(test.terms...))
			first.Expect(test.status).WantAt(0).Want(test.terms...)

			second := s.retry(first, with(test.amended...))
			onward := s.hop.Expect("INVITE").Want(test.amended...)
			if test.offending != nil {
				onward.WantNo("Require")
			}
			s.connect(second, s.hop, onward)
		})
	}
	for _, status := range []sipmsg.Status{488, 606} {
		trunkRun(t, fmt.Sprint(status), func(s trunk) {
			const pcma, warning = "m=audio PORT RTP/AVP 8", `Warning: 305 c.test "Incompatible media format"`
			s.forward(config.Always).Failure = "hello"
			first := s.call(trunkB)
			s.fail(s.hop.Expect("INVITE"), status, with(warning), s.hop.SDP(pcma))
			first.Expect(status).WantAt(0).Want(warning).WantSDP("m=audio 4000 RTP/AVP 8")
			second := s.retry(first, s.alice.SDP(pcma))
			s.connect(second, s.hop, s.hop.Expect("INVITE").WantSDP("m=audio 4000 RTP/AVP 8"))
		})
	}
	trunkRun(t, "422 that our own retry did not cure", func(s trunk) {
		const minimum = "Min-SE: 3600"
		s.forward(config.Always).Failure = "hello"
		first := s.call(trunkB, with("Supported: timer"))
		s.fail(s.hop.Expect("INVITE"), 422, with(minimum))
		s.fail(s.hop.Expect("INVITE"), 422, with(minimum))
		first.Expect(422).WantAt(0).Want(minimum)
		second := s.retry(first, with("Supported: timer", "Session-Expires: 3600", minimum))
		s.fail(s.hop.Expect("INVITE"), 422, with(minimum))
		s.connect(second, s.hop, s.hop.Expect("INVITE").Want("Session-Expires: 3600"))
	})
}

// retry sends a failed INVITE again, as RFC 3261 section 8.1.3.5 says.
func (s trunk) retry(failed *siptest.Request, options ...siptest.Option) *siptest.Request {
	same := with("Call-ID: "+failed.ID.CallID, "From: "+failed.Headers.Get("From"), fmt.Sprintf("CSeq: %d INVITE", failed.ID.CSeq.Number+1))
	return s.call(failed.URI, append(options, same)...)
}

// connect answers a call from the far side, and hangs up.
func (s trunk) connect(invite *siptest.Request, callee *siptest.Peer, onward *siptest.Message) {
	s.T.Helper()
	dialog := onward.Respond(200, callee.SDP())
	dialog.Expect("ACK")
	invite.Expect(200).Ack().HangUp()
	dialog.Expect("BYE").Respond(200)
}

func TestAFailureKeepsOnlyTheHeadersThatStayTrue(t *testing.T) {
	t.Parallel()
	const retryAfter = "Retry-After: 120"
	for _, prompt := range []string{"", "hello"} {
		trunkRun(t, "503, with the prompt "+prompt, func(s trunk) {
			s.forward(config.Always).Failure = prompt
			invite := s.call(trunkB)
			s.fail(s.hop.Expect("INVITE"), 503, with(retryAfter, "Reason: Q.850;cause=34"))
			if prompt != "" {
				invite.Expect(183)
			}
			invite.Expect(500).Want("Reason: Q.850;cause=34").WantNo("Retry-After")
		})
	}
	for _, status := range []sipmsg.Status{404, 480, 486, 500, 600, 603} {
		trunkRun(t, fmt.Sprint(status), func(s trunk) {
			s.forward(config.Always)
			invite := s.call(trunkB)
			s.fail(s.hop.Expect("INVITE"), status, with(retryAfter, "Min-SE: 3600", "Contact: <sip:carol@c.test>"))
			invite.Expect(status).Want(retryAfter).WantNo("Min-SE", "Contact")
		})
	}
}

func TestARecoverableFailureCutsTheGuidanceShort(t *testing.T) {
	inBothModels(t, func(s *relayScene) {
		s.forwarding(duringGuidance, func(f *config.Forward) { f.Failure = "hello" })
		s.dial()
		invite := s.carol.invited()
		s.at(1)
		invite.Respond(484)
		s.Sleep(time.Second)
		s.wantHeard("notice from 0s, silence from 1s")
		s.alice.wantMessages("183a+sdp/sendrecv 484")
	})
}
