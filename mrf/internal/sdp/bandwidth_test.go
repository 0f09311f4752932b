package sdp_test

import (
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/rtpengine"
)

const widebandAudio = "m=audio 4000 RTP/AVP 96|a=rtpmap:96 AMR-WB/16000|"

// RFC 3264 §6.1 and §7.
func TestThePeersBandwidthLimitsTheModesSent(t *testing.T) {
	for text, want := range map[string]uint16{
		head + widebandAudio + "b=AS:41|":                                       0,
		head + widebandAudio + "b=AS:30|":                                       0b111,
		head + "b=AS:30|" + widebandAudio:                                       0b111,
		head + "b=AS:30|" + widebandAudio + "b=AS:41|":                          0,
		head + widebandAudio + "b=AS:33|a=ptime:40|":                            0,
		head + widebandAudio + "b=AS:30|a=fmtp:96 mode-set=0,2,8|":              0b101,
		head + widebandAudio + "b=AS:1|":                                        0, // none fits
		head + widebandAudio + "b=RS:0|b=AS:x|m=video 0 RTP/AVP 31|b=AS:30|":    0,
		"v=0|c=IN IP6 2001:db8::1|" + widebandAudio + "b=AS:38|":                0b111,
		head + "m=video 4002 RTP/AVP 31|b=AS:300|" + widebandAudio + "b=as:30|": 0b111,
	} {
		if got, err := withAllCodecs().Select(parse(t, text)); err != nil || got.Peer.Format.Modes != want || got.Peer.Paused {
			t.Errorf("%s: got %+v, %v; want modes %#b", text, got.Peer, err, want)
		}
	}

	narrow, l := head+widebandAudio+"b=AS:30|", withAllCodecs()
	l.Offer()
	if got, err := l.Accept(parse(t, narrow)); err != nil || got.Peer.Format.Modes != 0b111 {
		t.Errorf("in an answer: got %+v, %v", got.Peer, err)
	}
	for _, ours := range [][]byte{l.Offer().Bytes(), answer(t, l, narrow).Bytes()} {
		if strings.Contains(string(ours), "mode-set") {
			t.Errorf("what the peer may send is limited too:\n%s", ours)
		}
	}

	l.Plays = func(f rtpengine.Format) bool { return f.Modes == 0 }
	if got, err := l.Select(parse(t, narrow)); err != nil || got.Peer.Format.Modes != 0 {
		t.Errorf("with audio only in a higher mode: got %+v, %v", got.Peer, err)
	}
}

// RFC 3264 §5.1.
func TestNoBandwidthMeansNoPackets(t *testing.T) {
	got, err := sdp.Select(parse(t, head+audio+"b=AS:0|"), g711)
	if err != nil || !got.Peer.Paused || got.Peer.RTCP.IsValid() {
		t.Errorf("got %+v, %v", got.Peer, err)
	}
}
