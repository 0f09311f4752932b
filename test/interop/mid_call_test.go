package interop

import (
	"bytes"
	"testing"
	"text/template"

	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// midCall is what testdata/mid-call.xml is filled in with, for one party.
type midCall struct {
	Flow  string
	Voice string // a file of PCMU
	ear   *rtptest.Receiver
	gate  gate
}

// midCallSDP is a party's description. Video is the state of its resources for a video stream, if it has one.
type midCallSDP struct {
	Version int
	Port    uint16
	Video   string
}

func (c midCall) SDP(version int, video string) midCallSDP {
	return midCallSDP{version, c.ear.Addr.Port(), video}
}

// AbandonedSDP names the discard port.
func (midCall) AbandonedSDP() midCallSDP { return midCallSDP{Version: 1, Port: 9} }

func (midCall) URI() string      { return dialledURI }
func (c midCall) NextGate() gate { return c.gate }

func (c midCall) scenario(t *testing.T, party string) []byte {
	t.Helper()
	var scenario bytes.Buffer
	parsed, err := template.ParseFiles("testdata/mid-call.xml", "testdata/parts.xml")
	if err == nil {
		err = parsed.ExecuteTemplate(&scenario, party, c)
	}
	if err != nil {
		t.Fatal(err)
	}
	return scenario.Bytes()
}

// runMidCall plays a flow, after which each party must hear the other before the caller hangs up.
func runMidCall(t *testing.T, flow string) (caller, callee rig.Ladder) {
	t.Helper()
	party := func(cycle ...byte) midCall {
		voice := testenv.WriteFile(t, t.TempDir(), "voice.ulaw", bytes.Repeat(cycle, 1000))
		return midCall{Flow: flow, Voice: voice, ear: rig.NewReceiver(t, rig.IPv4)}
	}
	// Eight samples are one cycle of noticeHz, and four one of calleeHz.
	a, b := party(0xFF, 0xA8, 0xA0, 0xA8, 0xFF, 0x28, 0x20, 0x28), party(0xFF, 0xA0, 0xFF, 0x20)
	a.gate.Path = rig.Gate(t, func() bool { return min(a.ear.Length(), b.ear.Length()) >= 300*ms })
	far := rig.Answer(t, b.scenario(t, "callee"))
	server := serve(t, rig.IPv4, nextHop(far.SIP)+"rules:\n  - translate: {to: \""+target+"\"}\n")
	caller, callee = rig.Dial(t, a.scenario(t, "caller"), server.SIP, false).Ladder(), far.Ladder()
	wantTones(t, a.ear.Packets().Audio(), calleeHz)
	wantTones(t, b.ear.Packets().Audio(), noticeHz)
	return caller, callee
}

func TestANotifyThatGets481LeavesTheCallUp(t *testing.T) {
	t.Parallel()
	_, callee := runMidCall(t, "notify")
	wantHeader(t, callee.First(t, "NOTIFY"), "Event", "refer")
}

func TestACancelledReinviteLeavesTheCallUp(t *testing.T) {
	t.Parallel()
	_, callee := runMidCall(t, "cancel")
	wantHeader(t, callee.First(t, "CANCEL"), "Reason", "Q.850;cause=31")
}

func TestAVideoUpgradeWithPreconditionsCrosses(t *testing.T) {
	t.Parallel()
	caller, callee := runMidCall(t, "video")
	wantHeader(t, callee.All("INVITE")[1], "Require", "precondition")
	wantHeader(t, caller.First(t, "183 INVITE"), "Require", "100rel, precondition")
	wantLines(t, caller.First(t, "183 INVITE"), "a=curr:qos local none")
	wantLines(t, callee.First(t, "UPDATE"), "a=curr:qos local sendrecv")
	wantLines(t, caller.First(t, "200 UPDATE"), "a=curr:qos local sendrecv")
}

func TestAudioFollowsThe200sPortAfterAReliable183(t *testing.T) {
	t.Parallel()
	caller, _ := runMidCall(t, "later SDP")
	if first, later := caller.First(t, "183 INVITE").Media(), caller.First(t, "UPDATE").Media(); first == later {
		t.Errorf("the caller was given %v both times", first)
	}
}
