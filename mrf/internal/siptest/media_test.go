package siptest_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const ms = time.Millisecond

// hear plays an announcement to its end, and checks what came.
func hear(t *testing.T, offer []string, params string, want ...string) {
	t.Helper()
	siptest.Run(t, func(w *siptest.World) {
		w.Prompt("short", 35*ms)
		alice, server := w.Peer(), w.Server(func(c *config.Config) {
			c.Country = "us" // whose busy and congestion tones differ only in cadence
			c.Prompts.Sequences = map[string][]config.Step{
				"list":  {{Play: "short"}, {Play: "hello"}, {Play: "short"}},
				"tones": {{Play: "busy"}, {Play: "congestion"}},
			}
		})
		alice.Invite(server.URI("annc", params), alice.SDP(offer...)).Expect(200).Ack().Expect("BYE").Respond(200)
		w.WantHeard(alice.RTP, want...)
	})
}

func TestPromptsAreFoundWithinPackets(t *testing.T) {
	t.Parallel()
	for name, offer := range map[string][]string{
		"PCMU":       nil,
		"PCMA 30 ms": {"m=audio PORT RTP/AVP 8", "a=ptime:30"},
		"G722":       {"m=audio PORT RTP/AVP 9"},
	} {
		t.Run(name, func(t *testing.T) {
			hear(t, offer, ";play=short;repeat=2;delay=12", "short 0s-35ms", "silence 35ms-47ms", "short 47ms-82ms")
			hear(t, offer, ";play=list", "short 0s-35ms", "hello 35ms-1.035s", "short 1.035s-1.07s")
			hear(t, offer, ";play=short;repeat=forever;duration=233", "short 0s-233ms")
		})
	}
}

func TestTonesThatBeginAlikeAreToldApartAndKeepTheirQuiet(t *testing.T) {
	t.Parallel()
	for name, offer := range map[string][]string{
		"PCMU":                     nil,
		"G722":                     {"m=audio PORT RTP/AVP 9"},
		"AMR":                      {"m=audio PORT RTP/AVP 118", "a=rtpmap:118 AMR/8000"},
		"AMR-WB in octets of 40ms": {"m=audio PORT RTP/AVP 116", "a=rtpmap:116 AMR-WB/16000", "a=fmtp:116 octet-align=1;mode-set=0,1,2", "a=ptime:40"},
	} {
		t.Run(name, func(t *testing.T) {
			hear(t, offer, ";play=tones;repeat=2;delay=200;duration=2500",
				"busy 0s-1s", "congestion 1s-1.5s", "silence 1.5s-1.7s", "busy 1.7s-2.5s")
		})
	}
}

func TestAPromptIsFollowedThroughAChangeOfCodec(t *testing.T) {
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		server, alice := w.Server(), w.Peer()
		dialog := alice.Invite(server.URI("annc", ";play=hello"), alice.SDP()).Expect(200).Ack()
		w.Until(490 * ms)
		dialog.Send("UPDATE", alice.SDP("m=audio PORT RTP/AVP 9")).Expect(200)
		dialog.Expect("BYE").Respond(200)
		w.WantHeard(alice.RTP, "hello 0s-500ms", "hello 500ms-1s")
	})
}

func TestKeysAreHeardOnlyIfNegotiated(t *testing.T) {
	t.Parallel()
	for want, offer := range map[string][]string{"digits=11#": nil, "digits=": {"m=audio PORT RTP/AVP 0"}} {
		siptest.Run(t, func(w *siptest.World) {
			server, alice := w.Server(), w.Peer()
			invite := alice.Invite(server.URI("annc", ";play=hello"), alice.SDP(offer...))
			ok := invite.Expect(200)
			dialog := ok.Ack()
			w.Media.Press(ok.RTP(), "11#")
			dialog.HangUp()
			server.Log.WantEnded(invite, want)
		})
	}
}

func TestRawRTPGoesBothWays(t *testing.T) {
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		server, alice := w.Server(), w.Peer()
		ok := alice.Invite(server.URI("echo", ""), alice.SDP()).Expect(200)
		dialog := ok.Ack()
		voice, said := rtptest.Sender{SSRC: 1}, bytes.Repeat([]byte{0x42}, 160)
		w.Until(time.Second)
		w.Media.Send(alice.RTP, ok.RTP(), voice.Audio(0, said))
		w.Sleep(time.Second)
		dialog.HangUp()

		packets := w.Media.Packets(alice.RTP)
		packets.CheckStream(w.T, ok.RTP())
		at := w.TimeOf(packets[0].At)
		if len(packets) != 1 || !bytes.Equal(packets[0].Payload, said) || at < time.Second || at > 1080*ms {
			w.T.Errorf("%d packets came back, the first at %v with %x", len(packets), at, packets[0].Payload)
		}
		w.WantHeard(alice.RTP, siptest.Span{Prompt: siptest.Unknown, Start: at, End: at + 20*ms}.String())
	})
}
