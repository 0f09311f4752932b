package switchboard_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

func infoKey(signal string) siptest.Option {
	return siptest.Body("application/dtmf-relay", "Signal="+signal+"\r\nDuration=160\r\n")
}

func TestKeysInINFOAreReadInEveryForm(t *testing.T) {
	run(t, func(s scene) {
		const relay, event = "application/dtmf-relay", "audio/telephone-event"
		invite, ok := s.answered()
		var want strings.Builder
		for _, c := range []struct{ contentType, body, key string }{
			{relay, "Signal=5\r\nDuration=160\r\n", "5"},
			{relay, "Signal=*\nDuration=160\n", "*"},
			{relay, "Signal=#", "#"},
			{relay, "Signal=10\r\n", "*"},
			{relay, "Signal=11\r\n", "#"},
			{relay, "Signal=15\r\n", "D"},
			{relay, "Duration= 250\r\nSignal= 0\r\n", "0"},
			{relay, "Signal=d\r\n", "D"},
			{"Application/DTMF-Relay ; charset=utf-8", " SIGNAL = a \r\nDURATION = 99999999999999\r\n", "A"},
			{relay, "Signal=16\r\nDuration=160\r\n", ""},
			{relay, "Signal=hf\r\n", ""},
			{relay, "Signal=!\r\n", ""},
			{relay, "Signal=123\r\n", ""},
			{relay, "Signal=\r\nDuration=1\r\n", ""},
			{relay, "Duration=1\r\n", ""},
			{"application/dtmf", "7", "7"},
			{"application/dtmf", "11\r\n", "#"},
			{"application/dtmf", "*\x00", "*"},
			{"application/vnd.nortelnetworks.digits", "p=Digit-Collection\r\ny=Digits\r\nd=3\r\n", "3"},
			{"application/hook-flash", "signal=hf\r\n", ""},
			{event, "\x10\x04\x00\x00", ""},
			{event, "\x0b\x8a\x03\x20", "#"},
			{event, "\x0b\x8a\x03\x20", "#"},
			{event, "\x09\x00\x07\xd0", "9"},
			{event, "\x09\x80\x00\xa0", ""}, // the end of that press
			{event, "\x01", ""},
			{"multipart/mixed;boundary=b", "--b\r\nContent-Type: " + relay + "\r\n\r\nSignal=2\r\n--b--\r\n", "2"},
		} {
			ok.Dialog.Send("INFO", siptest.Body(c.contentType, c.body)).Expect(200)
			want.WriteString(c.key)
		}
		ok.Dialog.Send("INFO", siptest.Body("text/plain", "Signal=4")).Expect(415).WantIn("Accept", relay)
		ok.Dialog.Send("INFO", siptest.Body("text/plain", "Signal=4"), with("Content-Disposition: render;handling=optional")).Expect(200)
		ok.Dialog.HangUp()
		s.server.Log.WantEnded(invite, "digits="+want.String())
	})
}

func TestKeyInINFOEndsAnAnnouncement(t *testing.T) {
	run(t, func(s scene) {
		dialog := s.call("annc", ";play=music;barge=yes").Expect(200).Ack()
		s.Until(500 * time.Millisecond)
		dialog.Send("INFO", infoKey("16")).Expect(200)
		s.Until(time.Second)
		dialog.Send("INFO", infoKey("1")).Expect(200)
		dialog.Expect("BYE").WantAt(1.2).Respond(200)
		s.wantHeard("music 0s-1s")
	})
}

func TestKeyInINFOEndsAnEarlyAnnouncement(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("annc", ";play=music;barge=yes;early=yes", no100rel)
		dialog := invite.Expect(183).Dialog
		s.Until(time.Second)
		dialog.Send("INFO", infoKey("1")).Expect(200)
		invite.Expect(480).WantAt(1.2)
		s.wantHeard("music 0s-1s")
	})
}

func TestKeyInINFOSkipsTheGuidanceOfRbt(t *testing.T) {
	run(t, func(s scene) {
		invite := s.call("rbt", ";guidance=notice;play=music;barge=yes")
		dialog := invite.Expect(183).Pracked()
		s.Until(990 * time.Millisecond)
		dialog.Send("INFO", infoKey("#")).Expect(200)
		invite.Expect(180).WantAt(0.99).Pracked()
		s.Until(2 * time.Second)
		s.cancel(invite)
		s.wantHeard("notice 0s-990ms", "music 1s-2s")
	})
}

func TestPressThatComesBothWaysCountsOnce(t *testing.T) {
	run(t, func(s scene) {
		invite, ok := s.answered()
		inINFO := func(keys string) {
			for _, key := range keys {
				ok.Dialog.Send("INFO", infoKey(string(key))).Expect(200)
			}
		}
		inRTP := func(keys string) { s.Media.Press(ok.RTP(), keys) }
		inRTP("112")
		s.Sleep(300 * time.Millisecond)
		inINFO("112")
		inINFO("33")
		inRTP("33")

		inRTP("4")
		s.Sleep(3 * time.Second)
		ok.Dialog.Send("INFO", siptest.Body("application/dtmf-relay", "Signal=4\r\nDuration=3000")).Expect(200)

		inRTP("5")
		s.Sleep(2 * time.Second)
		inINFO("5")
		inRTP("6")

		repeated := ok.Dialog.Send("INFO", infoKey("7"))
		repeated.Expect(200)
		repeated.Resend()
		ok.Dialog.HangUp()
		s.server.Log.WantEnded(invite, "digits=1123345567")
	})
}

func TestKeysInINFOAreMasked(t *testing.T) {
	run(t, func(s scene) {
		invite, ok := s.answered()
		ok.Dialog.Send("INFO", infoKey("A")).Expect(200)
		ok.Dialog.Send("INFO", infoKey("#")).Expect(200)
		ok.Dialog.HangUp()
		s.server.Log.WantEnded(invite, "digits=xx")
	}, func(c *config.Config) { c.Log.MaskDigits = true })
}

func TestKeyInINFOOnAForwardedCall(t *testing.T) {
	t.Parallel()
	for _, model := range []config.Model{config.Forking, config.Gateway} {
		forward := func(s trunk) *config.Forward {
			rule := s.forward(config.Always)
			rule.Model, rule.Barge = model, true
			return rule
		}
		earlyDialog := func(s trunk) *siptest.Dialog {
			s.Sleep(time.Second)
			responses := s.alice.Drain()
			return responses[len(responses)-1].Dialog
		}
		trunkRun(t, string(model)+" skips the guidance, and crosses after the answer", func(s trunk) {
			forward(s).Guidance = "music"
			invite := s.call(trunkB)
			earlyDialog(s).Send("INFO", infoKey("1")).Expect(200)
			callee := s.hop.Expect("INVITE").WantAt(1).Respond(200, s.hop.SDP())
			callee.Expect("ACK")
			caller := invite.Expect(200).Ack()
			if model == config.Gateway {
				caller.Expect("INVITE").Respond(200, s.alice.SDP()).Expect("ACK")
			}
			info := caller.Send("INFO", infoKey("2"))
			callee.Expect("INFO").Want("Content-Type: application/dtmf-relay").Respond(202)
			info.Expect(202)
			caller.HangUp()
			callee.Expect("BYE").Respond(200)
			s.server.Log.WantEnded(invite, "digits=1")
			s.WantHeard(s.alice.RTP, "music 0s-1s")
		})
		trunkRun(t, string(model)+" skips the failure prompt", func(s trunk) {
			forward(s).Failure = "music"
			invite := s.call(trunkB)
			s.fail(s.hop.Expect("INVITE"), 486)
			earlyDialog(s).Send("INFO", infoKey("1")).Expect(200)
			invite.Expect(486).WantAt(1.2)
		})
	}
}
