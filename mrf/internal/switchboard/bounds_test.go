package switchboard_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var keyFive = siptest.Body("application/dtmf-relay", "Signal=5\r\nDuration=100\r\n")

// bareRelay is a call that is put through between two peers that do nothing by themselves.
type bareRelay struct {
	*siptest.World
	server     *siptest.Server
	alice, bob *siptest.Peer
	invite     *siptest.Request
	onward     *siptest.Message
}

func withBareRelay(t *testing.T, onward config.Onward, test func(bareRelay)) {
	t.Helper()
	siptest.Run(t, func(w *siptest.World) {
		r := bareRelay{World: w, alice: w.Peer(), bob: w.Peer()}
		r.server = w.Server(func(cfg *config.Config) {
			cfg.SIP.NextHop, cfg.Rules = "sip:"+r.bob.Addr.String(), []config.Rule{{Ringback: &onward}}
		})
		r.invite = r.alice.Invite(r.server.URI(office, ""), r.alice.SDP(), no100rel)
		r.onward = r.bob.Expect(sipmsg.Invite)
		test(r)
		w.Sleep(10 * time.Minute)
		r.alice.Drain()
		r.bob.Drain()
	})
}

var plainRelay = config.Onward{Model: config.Forking, Ringback: config.None}

func (r bareRelay) answer() (caller, callee *siptest.Dialog) {
	callee = r.onward.Respond(200, r.bob.SDP())
	caller = r.invite.Expect(200).Ack()
	callee.Expect(sipmsg.Ack)
	return caller, callee
}

func countOf(what string, messages []*siptest.Message) (count int) {
	for _, m := range messages {
		if m.Is(what) {
			count++
		}
	}
	return count
}

func TestAPartyThatIsSilentHoldsFewRequests(t *testing.T) {
	t.Parallel()
	large := siptest.Body("text/plain", strings.Repeat("x", 50_000))
	for name, test := range map[string]struct {
		method   sipmsg.Method
		body     siptest.Option
		backward bool
		relayed  int
	}{
		"INFO":               {sipmsg.Info, keyFive, false, 64},
		"the callee's INFO":  {sipmsg.Info, keyFive, true, 64},
		"large INFO":         {sipmsg.Info, large, false, 4},
		"MESSAGE":            {"MESSAGE", keyFive, false, 64},
		"REFER":              {sipmsg.Refer, with("Refer-To: <sip:carol@example.net>"), true, 64},
		"UPDATE with a body": {sipmsg.Update, large, false, 4},
	} {
		t.Run(name, func(t *testing.T) {
			withBareRelay(t, plainRelay, func(r bareRelay) {
				from, to := r.answer()
				silent := r.bob
				if test.backward {
					from, to, silent = to, from, r.alice
				}
				for range test.relayed {
					from.Send(test.method, test.body)
				}
				for range 10 {
					if from.Send(test.method, test.body).Expect(500).Header("Retry-After") == "" {
						t.Error("the refusal has no Retry-After")
					}
				}
				if got := countOf(string(test.method), silent.Drain()); got != test.relayed {
					t.Errorf("%d were relayed, want %d", got, test.relayed)
				}
				if held := r.server.Stats().Transactions; held > 2*test.relayed+2 {
					t.Errorf("%d transactions are held, want two for each relayed request and the INVITE", held)
				}

				refresh := from.Send(sipmsg.Update)
				to.Expect(sipmsg.Update).Respond(200)
				refresh.Expect(200)
				from.Send(sipmsg.Bye).Expect(200)
				to.Expect(sipmsg.Bye).Respond(200)
			})
		})
	}
}

func TestRefreshesDoNotPileUpBehindASilentParty(t *testing.T) {
	t.Parallel()
	withBareRelay(t, plainRelay, func(r bareRelay) {
		caller, callee := r.answer()
		caller.Send(sipmsg.Update)
		callee.Expect(sipmsg.Update)
		for range 100 {
			caller.Send(sipmsg.Update).Expect(200)
		}
		r.bob.WantNothing()
	})
}

func TestKeysGoOnForeverAndAFloodOfThemDoesNot(t *testing.T) {
	run(t, func(s scene) {
		dialog := s.call("annc", ";play=music;repeat=forever").Expect(200).Ack()
		for range 1200 {
			dialog.Send(sipmsg.Info, keyFive).Expect(200)
			s.Sleep(40 * time.Millisecond)
		}
		for range 1024 {
			dialog.Send(sipmsg.Info, keyFive).Expect(200)
		}
		dialog.Send(sipmsg.Info, keyFive).Expect(500).WantIn("Warning", "too many requests")
		dialog.Send(sipmsg.Update).Expect(200)
		s.Sleep(time.Second)
		dialog.Send(sipmsg.Info, keyFive).Expect(200)
		dialog.HangUp()
	})
}

func TestACalleeThatAnswersNoPrackGetsFew(t *testing.T) {
	t.Parallel()
	withBareRelay(t, plainRelay, func(r bareRelay) {
		for callee := r.onward.Reliably(183); len(r.Net.Datagrams()) < 100; {
			callee.Reliably(183)
			r.Sleep(0)
		}
		if got := countOf("PRACK", r.bob.Drain()); got != 8 {
			t.Errorf("the callee got %d PRACKs, want 8", got)
		}
	})
}

func TestAFloodOfProvisionalResponsesLeavesRoomForTheAnswer(t *testing.T) {
	t.Parallel()
	withBareRelay(t, plainRelay, func(r bareRelay) {
		for i := range 200 {
			r.onward.Respond(183, with(fmt.Sprintf("X-Padding: %030000d", i)))
			r.Sleep(0)
		}
		if got := countOf("183 INVITE", r.alice.Drain()); got != 128 {
			t.Errorf("the caller got %d responses of eight places each, want 128", got)
		}
		caller, _ := r.answer()
		caller.HangUp()
	})
}

func TestACalleeThatFlapsCannotCallTheRingbackServerWithoutEnd(t *testing.T) {
	t.Parallel()
	onward := plainRelay
	onward.Ringback, onward.EarlyMedia, onward.RingbackServer = "ringback", config.PassCallee, "sip:rbt@127.0.1.3"
	withBareRelay(t, onward, func(r bareRelay) {
		ringbackServer := r.Peer()
		for range 20 {
			r.onward.Respond(180, with("P-Early-Media: inactive"))
			r.Sleep(10 * time.Millisecond)
			r.onward.Respond(183, r.bob.SDP(), earlyMedia)
			r.Sleep(10 * time.Millisecond)
		}
		if got := countOf("INVITE", ringbackServer.Drain()); got != 8 {
			t.Errorf("the ringback server got %d INVITEs, want 8", got)
		}
	})
}

func TestACallerThatEndsEachEarlyDialogIsRefusedInTheEnd(t *testing.T) {
	t.Parallel()
	withBareRelay(t, plainRelay, func(r bareRelay) {
		r.onward.Fork("steady").Respond(183, r.bob.SDP())
		r.invite.Expect(183)
		restless := r.onward.Fork("restless")
		for i := range 511 {
			restless.Respond(183, r.bob.SDP(), with(fmt.Sprint("X-Count: ", i)))
			r.invite.Expect(183).Dialog.HangUp()
		}
		restless.Respond(183, r.bob.SDP())
		r.invite.Expect(488)
	})
}
