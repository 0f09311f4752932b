package interop

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"testing"
	"text/template"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// sloppyCall is what testdata/sloppy.xml is filled in with. It is an announcement that the server ends.
type sloppyCall struct {
	URI, Name, Host, Profile, Key string
	Port                          uint16
	Lines                         []string
}

func (c sloppyCall) run(t *testing.T, server *rig.Server, params string) (rig.Ladder, *rtptest.Receiver) {
	t.Helper()
	sink := rig.NewReceiver(t, rig.IPv4)
	c.URI, c.Port = "sip:annc@"+server.SIP.String()+params, sink.Addr.Port()
	c.Host, c.Profile = cmp.Or(c.Host, rig.IPv4.String()), cmp.Or(c.Profile, "RTP/AVP")
	var scenario bytes.Buffer
	if err := template.Must(template.ParseFiles("testdata/sloppy.xml", "testdata/parts.xml")).Execute(&scenario, c); err != nil {
		t.Fatal(err)
	}
	return rig.Dial(t, scenario.Bytes(), server.SIP, false).Ladder(), sink
}

// runMusic also checks that the caller heard the prompt, once.
func (c sloppyCall) runMusic(t *testing.T, server *rig.Server, params string) rig.Ladder {
	t.Helper()
	ladder, sink := c.run(t, server, ";play=music"+params)
	sink.AwaitGoodbye(0)
	wantAudio(t, sink.Packets().Audio(), tone(musicHz).lasting(musicLength))
	return ladder
}

func TestBadlyQuotedDisplayName(t *testing.T) {
	t.Parallel()
	bye := sloppyCall{Name: "Doe, Jo "}.runMusic(t, serve(t, rig.IPv4, ""), "").First(t, "BYE")
	if !strings.HasPrefix(bye.Text, "BYE sip:jo@") || !strings.HasPrefix(bye.Header("To"), `"Doe, Jo" <`) {
		t.Errorf("got\n%s", bye.Text)
	}
}

func TestOfferOfAVPF(t *testing.T) {
	t.Parallel()
	ok := sloppyCall{Profile: "RTP/AVPF"}.runMusic(t, serve(t, rig.IPv4, ""), "").First(t, "200 INVITE")
	wantLines(t, ok, fmt.Sprintf("m=audio %d RTP/AVPF 0", ok.Media().Port()))
}

func TestHostNameInSDP(t *testing.T) {
	t.Parallel()
	dns := rig.Dnsmasq(t, "host-record=phone.test,"+rig.IPv4.String())
	sloppyCall{Host: "phone.test"}.runMusic(t, serve(t, rig.IPv4, "dns: {servers: ['"+dns.Addr.String()+"']}\n"), "")
}

func TestMisspeltParameter(t *testing.T) {
	t.Parallel()
	ok := sloppyCall{}.runMusic(t, serve(t, rig.IPv4, ""), ";repaet=3").First(t, "200 INVITE")
	wantHeader(t, ok, "Warning", `399 mrf "unknown parameter repaet is ignored; did you mean repeat?"`)
}

func TestKeyPressInINFO(t *testing.T) {
	t.Parallel()
	server := serve(t, rig.IPv4, "")
	sloppyCall{Key: "11"}.run(t, server, ";play=music;repeat=forever;barge=yes")
	if ended := server.EndedCalls(1)[0]; ended["digits"] != "#" || ended["reason"] != "completed" {
		t.Errorf("the call ended with %v", ended)
	}
}

func TestNumberWithSeparatorsIsSpoken(t *testing.T) {
	t.Parallel()
	server := rig.Serve(t, rig.Setup{Config: "prompts: {sequences: {number: [{digits: param1}]}}", Prompts: map[string]audiotest.Clip{
		"digits/0": audiotest.Sine(500, 200*ms), "digits/3": audiotest.Sine(musicHz, 200*ms), "digits/1": audiotest.Sine(noticeHz, 100*ms),
	}})
	_, sink := sloppyCall{}.run(t, server, ";play=number;param1=03-1111")
	sink.AwaitGoodbye(0)
	wantAudio(t, sink.Packets().Audio(), tone(500).lasting(200*ms), tone(musicHz).lasting(200*ms), tone(noticeHz).lasting(400*ms))
}

func TestNoRTCPWithoutBandwidthForIt(t *testing.T) {
	t.Parallel()
	server, off := serve(t, rig.IPv4, ""), []string{"b=RS:0", "b=RR:0"}
	ladder, sink := sloppyCall{Lines: off}.run(t, server, ";play=music")
	wantLines(t, ladder.First(t, "200 INVITE"), off...)
	// An RTCP BYE would have left before the SIP one, which SIPp has answered by now.
	server.Await("the audio", func() bool { return sink.Length() >= musicLength })
	if reports := sink.Reports(); len(reports) > 0 {
		t.Errorf("RTCP came: %v", reports)
	}
}
