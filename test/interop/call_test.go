package interop

import (
	"bytes"
	"cmp"
	"net/netip"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"text/template"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

const (
	ms = time.Millisecond

	// Each prompt is a tone of its own, so that a test can tell which one plays.
	noticeHz, noticeLength = 1000, 1500 * ms
	musicHz, musicLength   = 700, 310 * ms // whole cycles, but not whole packets
	ringbackHz             = 400           // Japan: 1 s on, 2 s off

	config = "country: jp\nsip:\n  domain: example2.ne.jp\n"
)

func serve(t *testing.T, addr netip.Addr, moreConfig string) *rig.Server {
	t.Helper()
	return rig.Serve(t, rig.Setup{Addr: addr, Config: config + moreConfig, Prompts: map[string]audiotest.Clip{
		"notice": audiotest.Sine(noticeHz, noticeLength),
		"music":  audiotest.Sine(musicHz, musicLength),
	}})
}

// call is what a scenario in testdata is filled in with.
type call struct {
	Scenario string
	Service  string // "annc;play=notice"
	Routed   bool   // the service is in a Route, and a number in the Request-URI

	TCP, IPv6  bool
	Unreliable bool // no 100rel
	LateOffer  bool // no SDP in the INVITE
	NoAddress  bool // c=0.0.0.0

	PCMA       bool
	PacketTime int // in ms; 20 by default
	Events     int // payload type; 96 by default
	Direction  string

	Progress, Final int           // the statuses to expect
	Reason          string        // in the log, if not the scenario's usual one
	Listen          time.Duration // each time that the scenario pauses, or hears audio
	busy            atomic.Bool   // while it is set, the scenario goes on hearing

	t           *testing.T
	gates       int
	heard       atomic.Pointer[hearing]
	sink, moved *rtptest.Receiver
	sipp        *rig.SIPp
	server      *rig.Server
}

// URI uses SIPp's keywords, as it would take the brackets of IPv6 for one.
func (c *call) URI() string {
	user, _, _ := strings.Cut(c.Service, ";")
	return "sip:" + user + "@[remote_ip]:[remote_port]" + c.Service[len(user):]
}

// media is one session description of the caller's.
type media struct {
	Connection, Codec, Direction    string
	Version                         int64
	Port                            uint16
	PayloadType, Events, PacketTime int
}

// Media returns the caller's description after that many changes.
func (c *call) Media(changes int64, direction string) media {
	m := media{
		Connection: "IN IP4 ", Port: c.sink.Addr.Port(), Version: 82664419472 + changes, Direction: direction,
		Codec: "PCMU", Events: cmp.Or(c.Events, 96), PacketTime: cmp.Or(c.PacketTime, 20),
	}
	if c.IPv6 {
		m.Connection = "IN IP6 "
	}
	m.Connection += c.sink.Addr.Addr().String()
	if c.NoAddress {
		m.Connection = "IN IP4 0.0.0.0"
	}
	if c.PCMA {
		m.Codec, m.PayloadType = "PCMA", 8
	}
	return m
}

// MovedMedia is Media at the second sink.
func (c *call) MovedMedia(changes int64) media {
	m := c.Media(changes, "sendrecv")
	m.Port = c.moved.Addr.Port()
	return m
}

// gate is a step at which a scenario waits.
type gate struct {
	Number int
	Path   string
}

// hearing is how many gates have opened, and how much audio had come by then.
type hearing struct {
	gates int
	audio time.Duration
}

// NextGate opens once Listen more audio has come than at the gate before.
func (c *call) NextGate() gate {
	number := c.gates
	c.gates++
	return gate{number, rig.Gate(c.t, func() bool {
		before, audio := c.heard.Load(), c.sink.Length()+c.moved.Length()
		return before.gates == number && audio >= before.audio+c.Listen && !c.busy.Load() &&
			c.heard.CompareAndSwap(before, &hearing{number + 1, audio})
	})}
}

// dial starts the call, to a server of its own unless it has been given one.
func (c *call) dial(t *testing.T) {
	t.Helper()
	addr := rig.IPv4
	if c.IPv6 {
		addr = rig.IPv6(t)
	}
	if c.server == nil {
		c.server = serve(t, addr, "")
	}
	c.t, c.sink, c.moved = t, rig.NewReceiver(t, addr), rig.NewReceiver(t, addr)
	c.heard.Store(&hearing{})

	var scenario bytes.Buffer
	parsed, err := template.ParseFiles(filepath.Join("testdata", c.Scenario+".xml"), "testdata/parts.xml")
	if err == nil {
		err = parsed.Execute(&scenario, c)
	}
	if err != nil {
		t.Fatal(err)
	}
	c.sipp = rig.Dial(t, scenario.Bytes(), c.server.SIP, c.TCP)
}

// run makes the call, checks what holds for every call, and returns what was
// said and heard.
func (c *call) run(t *testing.T) (rig.Ladder, rtptest.Packets) {
	t.Helper()
	c.dial(t)
	return c.finish(t)
}

func (c *call) finish(t *testing.T) (rig.Ladder, rtptest.Packets) {
	t.Helper()
	ladder := c.sipp.Ladder()
	c.sink.AwaitGoodbye(0)
	packets := c.sink.Packets()
	c.check(t, ladder, packets)
	return ladder, packets
}

// each runs test for every call, side by side.
func each(t *testing.T, calls map[string]*call, test func(*testing.T, *call)) {
	t.Helper()
	for name, c := range calls {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, c)
		})
	}
}
