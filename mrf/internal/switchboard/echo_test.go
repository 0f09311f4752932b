package switchboard_test

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const (
	pcmu, pcma   = 0, 8
	voicePacket  = 20 * time.Millisecond
	maxEchoDelay = 80 * time.Millisecond
)

// voice is a caller's microphone. It says noise, so that no two packets are alike.
type voice struct {
	scene
	rtp   rtptest.Sender
	noise *rand.ChaCha8
}

// utterance is what was said, from a time on.
type utterance struct {
	at      time.Time
	samples []byte
}

func (s scene) voice() *voice { return &voice{s, rtptest.Sender{SSRC: 1}, rand.NewChaCha8([32]byte{})} }

// say speaks for a second, and waits until any echo has come.
func (v *voice) say(from, to netip.AddrPort, payloadType uint8) utterance {
	said := utterance{time.Now(), make([]byte, 8000)}
	_, _ = v.noise.Read(said.samples) // never fails
	for payload := range slices.Chunk(said.samples, 160) {
		v.Media.Send(from, to, v.rtp.Audio(payloadType, payload))
		v.Sleep(voicePacket)
	}
	v.Sleep(2 * maxEchoDelay)
	return said
}

func (v *voice) heardSince(said utterance, at netip.AddrPort) rtptest.Packets {
	return slices.DeleteFunc(v.Media.Packets(at), func(p rtptest.Packet) bool { return p.At.Before(said.at) })
}

// wantEcho wants every sample back, in one piece and in time.
func (v *voice) wantEcho(said utterance, at netip.AddrPort, payloadType uint8) {
	v.T.Helper()
	packets := v.heardSince(said, at)
	var heard []byte
	for i, p := range packets {
		if late := p.At.Sub(said.at.Add(time.Duration(i) * voicePacket)); late > maxEchoDelay || p.PayloadType != payloadType {
			v.T.Fatalf("packet %d came after %v, with the payload type %d", i, late, p.PayloadType)
		}
		heard = append(heard, p.Payload...)
	}
	if !bytes.Contains(heard, said.samples) {
		v.T.Errorf("the %d packets that came back are not what was said", len(packets))
	}
}

func (v *voice) wantNoEcho(said utterance, at netip.AddrPort) {
	v.T.Helper()
	if packets := v.heardSince(said, at); len(packets) > 0 {
		v.T.Errorf("%d packets came back", len(packets))
	}
}

func TestEchoReturnsTheCallersAudioFromTheAckOn(t *testing.T) {
	run(t, func(s scene) {
		v, invite := s.voice(), s.call("echo", "")
		ok := invite.Expect(200).WantSDP("a=sendrecv")
		port := ok.RTP()
		s.Media.Send(s.alice.RTP, port, v.rtp.Audio(pcmu, make([]byte, 160)))
		s.Sleep(100 * time.Millisecond)
		v.wantNoEcho(utterance{}, s.alice.RTP)

		dialog := ok.Ack()
		// Speech may begin anywhere between two of the pacer's slots.
		for range 20 {
			s.Sleep(time.Second + time.Millisecond)
			v.wantEcho(v.say(s.alice.RTP, port, pcmu), s.alice.RTP, pcmu)
		}
		s.Media.Press(port, "5")
		dialog.HangUp()
		s.server.Log.WantEnded(invite, "service=echo", "reason=caller_hung_up", "codec=PCMU", "digits=5")
	})
}

func TestEchoFollowsTheSessionAndHearsNoStranger(t *testing.T) {
	run(t, func(s scene) {
		v, ok := s.voice(), s.alice.Invite(s.server.URI("echo", "")).Expect(200) // the offer is ours
		port, dialog := ok.RTP(), ok.Ack(s.alice.SDP())
		reinvite := func(offer siptest.Option) {
			dialog.Send("INVITE", offer).Expect(200).Ack()
			s.Sleep(0)
		}
		s.Sleep(0)
		v.wantEcho(v.say(s.alice.RTP, port, pcmu), s.alice.RTP, pcmu)

		elsewhere := s.Peer().RTP
		said := v.say(elsewhere, port, pcmu)
		v.wantNoEcho(said, s.alice.RTP)
		v.wantNoEcho(said, elsewhere)

		reinvite(s.alice.SDP("a=sendonly"))
		v.wantNoEcho(v.say(s.alice.RTP, port, pcmu), s.alice.RTP)

		reinvite(s.alice.SDPAt(elsewhere, "m=audio PORT RTP/AVP 8"))
		v.wantEcho(v.say(elsewhere, port, pcma), elsewhere, pcma)
		dialog.HangUp()
	})
}

func TestEchoWaitsForPreconditionsAndEndsAtTheLimit(t *testing.T) {
	run(t, func(s scene) {
		v, invite := s.voice(), s.call("echo", "", volte, s.alice.SDP(qos("none")...))
		progress := invite.Expect(183)
		port, dialog := progress.RTP(), progress.Pracked()
		v.wantNoEcho(v.say(s.alice.RTP, port, pcmu), s.alice.RTP)
		dialog.Send("UPDATE", s.alice.SDP(qos("sendrecv")...)).Expect(200)
		invite.Expect(200).Ack()
		s.Sleep(0)
		v.wantEcho(v.say(s.alice.RTP, port, pcmu), s.alice.RTP, pcmu)
		dialog.Expect("BYE").Respond(200)
		s.server.Log.WantEnded(invite, "reason=max_duration")
	}, func(cfg *config.Config) { cfg.Calls.MaxDuration = 10 * time.Second })
}

func TestEchoLeavesACallToTheRuleThatNamesItAndToItsRoutes(t *testing.T) {
	t.Parallel()
	trunkRun(t, "a rule", func(s trunk) {
		s.rules(config.Rule{Name: "ours", Match: config.Match{Called: "echo"}, Reject: &config.Reject{Status: 603}})
		s.call(s.server.URI("echo", "")).Expect(603)
	})
	trunkRun(t, "Routes", func(s trunk) {
		const uri = "sip:echo@far.test"
		invite := s.call(uri, with("Route: <sip:"+s.server.Addr.String()+";lr>, <sip:"+s.hop.Addr.String()+";lr>"))
		s.decline(invite, s.onward(s.hop, uri))
	})
}
