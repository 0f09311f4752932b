package sdp_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/rtpengine"
)

// volte is an offer as a phone makes it under GSMA IR.92.
const volte = head + "m=audio 4000 RTP/AVP 110 116 107 118 96 111 112|b=AS:42|b=RS:612|b=RR:1837|" +
	"a=rtpmap:110 EVS/16000|a=fmtp:110 br=5.9-24.4;bw=nb-swb|" +
	"a=rtpmap:116 AMR-WB/16000/1|a=fmtp:116 mode-change-capability=2;max-red=220|" +
	"a=rtpmap:107 AMR-WB/16000/1|a=fmtp:107 octet-align=1; mode-change-capability=2; max-red=220|" +
	"a=rtpmap:118 AMR/8000/1|a=fmtp:118 mode-change-capability=2;max-red=220|" +
	"a=rtpmap:96 AMR/8000/1|a=fmtp:96 octet-align=1;mode-change-capability=2;max-red=220|" +
	"a=rtpmap:111 telephone-event/16000|a=fmtp:111 0-15|a=rtpmap:112 telephone-event/8000|a=fmtp:112 0-15|" +
	"a=ptime:20|a=maxptime:240|"

const declared = "mode-change-capability=2;max-red=0|"

func withAllCodecs() *sdp.Local {
	l := newLocal()
	l.Codecs = []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA, rtpengine.G722, rtpengine.AMRWB, rtpengine.AMR}
	return l
}

func amr(parameters string) string {
	return head + "m=audio 4000 RTP/AVP 97|a=rtpmap:97 AMR/8000|a=fmtp:97 " + parameters + "|"
}

func wantLines(t *testing.T, d *sdp.Description, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(string(d.Bytes()), string(wire(part))) {
			t.Errorf("no %q in\n%s", part, d.Bytes())
		}
	}
}

func TestAnswerToAVoLTEPhone(t *testing.T) {
	wantBody(t, answer(t, withAllCodecs(), volte), strings.Replace(ourHead, "t=", "b=AS:41|t=", 1)+
		"m=audio 20000 RTP/AVP 116 111|b=AS:41|a=rtpmap:116 AMR-WB/16000|a=fmtp:116 "+declared+
		"a=rtpmap:111 telephone-event/16000|a=fmtp:111 0-15|a=ptime:20|a=maxptime:240|a=sendrecv|")
}

func TestAnswersInEachCodec(t *testing.T) {
	const wideband = head + "m=audio 4000 RTP/AVP 97 101|a=rtpmap:97 AMR-WB/16000|"
	for offer, want := range map[string][]string{
		amr("max-red=220;x-unknown=1"):                                      {"AVP 97|b=AS:29|", "a=fmtp:97 " + declared},
		amr("OCTET-ALIGN = 1"):                                              {"b=AS:30|", "a=fmtp:97 octet-align=1;" + declared},
		amr("octet-align=0;crc=0;"):                                         {"a=fmtp:97 octet-align=0;crc=0;" + declared},
		amr("mode-set=0,1,2,3,4,5,6,7"):                                     {"a=fmtp:97 mode-set=0,1,2,3,4,5,6,7;" + declared},
		amr("mode-set=0, 2") + "a=ptime:50":                                 {"b=AS:23|", "mode-set=0,2;", "a=ptime:40|"},
		amr("") + "a=ptime:10":                                              {"a=ptime:20|"},
		amr("") + "a=ptime:80|a=maxptime:30":                                {"a=ptime:20|"},
		amr("mode-set=0,2,4,7;mode-change-period=2;mode-change-neighbor=1"): {"a=fmtp:97 mode-set=0,2,4,7;" + declared},
		wideband + "a=fmtp:97 mode-set=0,1,2|":                              {"AVP 97|b=AS:30|"},
		wideband + "a=rtpmap:101 telephone-event/8000|":                     {"AVP 97 101|", "101 telephone-event/8000|"},
		head + "m=audio 4000 RTP/AVP 97 101|a=rtpmap:97 AMR/8000|a=rtpmap:101 telephone-event/16000|":             {"AVP 97|"},
		head + "m=audio 4000 RTP/AVP 9 0|a=ptime:30|":                                                             {"AVP 9|a=rtpmap:9 G722/8000|a=ptime:30|"},
		head + "m=audio 4000 RTP/AVP 9 98 99|a=rtpmap:98 telephone-event/16000|a=rtpmap:99 telephone-event/8000|": {"AVP 9 99|"},
		head + "m=audio 4000 RTP/AVP 96 97|a=rtpmap:96 AMR/8000|a=fmtp:96 crc=1|a=rtpmap:97 AMR/8000|":            {"AVP 97|"},
	} {
		wantLines(t, answer(t, withAllCodecs(), offer), want...)
	}
}

func TestBandwidthCountsIPv6Headers(t *testing.T) {
	l := withAllCodecs()
	l.Addr = netip.MustParseAddr("2001:db8::2")
	wantLines(t, answer(t, l, volte), "b=AS:49|")
}

func TestSelectGivesTheEngineLayoutAndModes(t *testing.T) {
	want := rtpengine.Format{Codec: rtpengine.AMR, PayloadType: 97, PacketTime: 20 * time.Millisecond, OctetAligned: true, Modes: 1<<7 | 1}
	if got, err := withAllCodecs().Select(parse(t, amr("mode-set=7,0; octet-align=1"))); err != nil || got.Peer.Format != want {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestRefusalSaysWhy(t *testing.T) {
	l := withAllCodecs()
	l.Plays = func(f rtpengine.Format) bool {
		return f.Codec != rtpengine.AMRWB && (f.Modes == 0 || f.Modes&(1<<7) != 0)
	}
	for offer, want := range map[string]string{
		amr("octet-align=1;crc=1"): "AMR with crc is not supported",
		amr("robust-sorting=1"):    "AMR with robust-sorting is not supported",
		amr("interleaving=4"):      "AMR with interleaving is not supported",
		amr("channels=2"):          "AMR with several channels is not supported",
		amr("mode-set=8"):          "AMR with an unknown mode is not supported",
		amr("mode-set="):           "AMR with an unknown mode is not supported",
		amr("mode-set=0,2"):        "The audio does not exist in AMR with mode-set=0,2; available: PCMU PCMA G722 AMR",
		head + "m=audio 4000 RTP/AVP 97|a=rtpmap:97 AMR-WB/16000|": "The audio does not exist in AMR-WB; available: PCMU PCMA G722 AMR",
		head + "m=audio 4000 RTP/AVP 97|a=rtpmap:97 AMR/8000/2|":   "No common codec; supported: PCMU PCMA G722 AMR-WB AMR",
	} {
		_, err := l.Select(parse(t, offer))
		if wantMismatch(t, err, 305); fmt.Sprint(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	wantLines(t, answer(t, l, volte), "AVP 118 112|")
	wantLines(t, l.Offer(), "AVP 118 0 8 9 97 112|")

	l.Plays = func(rtpengine.Format) bool { return false }
	wantMismatch(t, l.CheckOffer(), 305)
}

func TestWhoseOrderCounts(t *testing.T) {
	const offer = head + "m=audio 4000 RTP/AVP 0 8 9|"
	l := sdp.Local{Addr: here, Port: 20000, Codecs: []rtpengine.Codec{rtpengine.AMR, rtpengine.G722, rtpengine.PCMA}}
	ranked := l
	ranked.Ranked = true
	wantLines(t, answer(t, &l, offer), "AVP 8|")
	wantLines(t, answer(t, &ranked, offer), "AVP 9|")

	// The codec in use beats either order, for as long as it is offered.
	wantLines(t, answer(t, &l, head+"m=audio 4000 RTP/AVP 9 8|"), "AVP 8|")
	wantLines(t, answer(t, &ranked, head+"m=audio 4000 RTP/AVP 97 9|a=rtpmap:97 AMR/8000|"), "AVP 9|")
	wantLines(t, answer(t, &ranked, volte), "AVP 118 112|")
}

func TestOfferOfEveryCodec(t *testing.T) {
	l := withAllCodecs()
	offer := l.Offer()
	wantBody(t, offer, strings.Replace(ourHead, "t=", "b=AS:80|t=", 1)+"m=audio 20000 RTP/AVP 0 8 9 96 97 98 99 101 102|b=AS:80|"+
		"a=rtpmap:0 PCMU/8000|a=rtpmap:8 PCMA/8000|a=rtpmap:9 G722/8000|"+
		"a=rtpmap:96 AMR-WB/16000|a=fmtp:96 "+declared+"a=rtpmap:97 AMR-WB/16000|a=fmtp:97 octet-align=1;"+declared+
		"a=rtpmap:98 AMR/8000|a=fmtp:98 "+declared+"a=rtpmap:99 AMR/8000|a=fmtp:99 octet-align=1;"+declared+
		"a=rtpmap:101 telephone-event/8000|a=fmtp:101 0-15|a=rtpmap:102 telephone-event/16000|a=fmtp:102 0-15|"+
		"a=ptime:20|a=maxptime:240|a=sendrecv|")
	if len(offer.Bytes()) > 700 {
		t.Errorf("%d bytes leave too little of a datagram for the headers", len(offer.Bytes()))
	}

	// The answerer may restrict the modes, and name its own numbers.
	got, err := l.Accept(parse(t, head+"m=audio 4000 RTP/AVP 110 96|a=rtpmap:110 AMR-WB/16000|a=fmtp:110 octet-align=1;mode-set=2|"+
		"a=rtpmap:96 telephone-event/16000|"))
	want := rtpengine.Format{Codec: rtpengine.AMRWB, PayloadType: 110, PacketTime: 20 * time.Millisecond, OctetAligned: true, Modes: 1 << 2}
	if err != nil || got.Peer.Format != want || got.Peer.DTMFPayloadType != 102 {
		t.Errorf("got %+v, %v", got, err)
	}
	wantLines(t, l.Offer(), "AVP 97 0 8 9 96 98 99 101 102|", "a=fmtp:97 octet-align=1;mode-set=2;")
}

func TestLaterOffersGiveNoNumberASecondMeaning(t *testing.T) {
	l := withAllCodecs()
	answer(t, l, volte)
	offer := l.Offer()
	wantLines(t, offer, "AVP 116 0 8 9 97 98 99 101 111|")
	l.Avoid(parse(t, string(offer.Bytes())))
	wantBody(t, l.Offer(), strings.ReplaceAll(string(offer.Bytes()), "\r\n", "|"))

	l.Avoid(parse(t, head+"m=audio 4000 RTP/AVP 97 98 101|a=rtpmap:97 opus/48000/2|a=rtpmap:98 AMR/8000|a=rtpmap:101 iLBC/8000|"))
	wantLines(t, l.Offer(), "AVP 116 0 8 9 100 98 99 102 111|")
}

func TestOfferWhenNoNumberIsLeft(t *testing.T) {
	var numbers strings.Builder
	for number := 96; number <= 127; number++ {
		fmt.Fprint(&numbers, " ", number)
	}
	l := withAllCodecs()
	answer(t, l, head+"m=audio 4000 RTP/AVP 0"+numbers.String())
	wantLines(t, l.Offer(), "AVP 0 8 9|")
}

func TestRelayTellsAMRFormatsApart(t *testing.T) {
	if _, err := sdp.AnswerAs(description(amr("octet-align=1")), description(amr("max-red=0"))); err == nil {
		t.Error("one layout answered the other")
	}
	for _, test := range []struct {
		before, after, reader string
		changes               bool
	}{
		{"max-red=220", "max-red=0", "", false},
		{"", "octet-align=1", "", true},
		{"octet-align=1", "octet-align=1;crc=1", "octet-align=1", true},
		{"octet-align=1;crc=1", "crc=1", "crc=1", false},
		{"crc=1;interleaving=4", "interleaving=4", "interleaving=4; crc=1", true},
		{"", "crc=0", "", false},
		{"", "mode-set=0,2", "", true},
		{"", "mode-set=0,2", "mode-set=0,2", false},
	} {
		if sdp.Changes(description(amr(test.before)), description(amr(test.after)), description(amr(test.reader))) != test.changes {
			t.Errorf("want %+v", test)
		}
	}
}

// RFC 4867 §8.3.1: a mode-set binds the one who declares it.
func TestAnAnswerDoesNotLiftOurModeSet(t *testing.T) {
	l := withAllCodecs()
	answer(t, l, amr("mode-set=0,2"))
	l.Offer()
	if got, err := l.Accept(parse(t, amr("max-red=0"))); err != nil || got.Peer.Format.Modes != 0b101 {
		t.Errorf("got %+v, %v", got.Peer.Format, err)
	}
	wantLines(t, l.Offer(), "a=fmtp:97 mode-set=0,2;")
}
