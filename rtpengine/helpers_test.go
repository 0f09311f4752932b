package rtpengine

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
)

const (
	patience = 15 * time.Second       // for what must happen
	quiet    = 150 * time.Millisecond // for what must not
	dtmfType = 101
)

var (
	loopback  = netip.MustParseAddr("127.0.0.1")
	backends  = []Backend{BackendIOUring, BackendSend, BackendNet, BackendSharedPort, BackendXDP}
	usualPCMU = Format{Codec: PCMU, PacketTime: 20 * time.Millisecond}
)

// sound is its own PCMU form. Its PCMA form has every bit turned over.
type sound []byte

func (s sound) Payload(f Format) []byte {
	if f.Codec == PCMU {
		return s
	}
	turned := make([]byte, len(s))
	for i, b := range s {
		turned[i] = ^b
	}
	return turned
}

// noise never holds the PCMU code for silence.
func noise(size int) sound {
	random := rand.New(rand.NewPCG(uint64(size), 0))
	s := make(sound, size)
	for i := range s {
		s[i] = byte(random.UintN(0xFF))
	}
	return s
}

func once(a Audio) Program { return Program{Segments: []Segment{{Audio: a}}} }
func loop(a Audio) Program { return Program{Segments: []Segment{{Audio: a, Repeat: Forever}}} }

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func skipIfUnavailable(tb testing.TB, backend Backend, err error) {
	tb.Helper()
	blocked := errors.Is(err, syscall.EPERM) || errors.Is(err, syscall.ENOSYS) || errors.Is(err, syscall.EINVAL)
	if err != nil && (runtime.GOOS != "linux" && backend != BackendNet || backend == BackendIOUring && blocked) {
		tb.Skip(err)
	}
}

// somePorts scatters the engines, so that one test's late packets seldom meet
// another's port. The range is wide, as other processes may hold much of it.
func somePorts(c Config) Config {
	if c.FirstPort == 0 {
		c.FirstPort = uint16(10000 + 2*rand.UintN(4000))
		c.LastPort = 32767
	}
	return c
}

func newEngine(tb testing.TB, c Config) *Engine {
	tb.Helper()
	return newSite(tb, c.Backend).makeEngine(tb, c, New)
}

func (s *site) makeEngine(tb testing.TB, c Config, start func(Config) (*Engine, error)) *Engine {
	tb.Helper()
	e, err := start(somePorts(c))
	skipIfUnavailable(tb, c.Backend, err)
	must(tb, err)
	tb.Cleanup(func() { must(tb, e.Close()) })
	s.settle(tb, e)
	return e
}

// newManualEngine runs no pacer: the test steps its one shard, on any clock.
func newManualEngine(tb testing.TB, backend Backend) (*Engine, *shard) {
	tb.Helper()
	c, err := somePorts(Config{Backend: backend, Shards: 1}).complete()
	must(tb, err)
	e := newSite(tb, backend).makeEngine(tb, c, build)
	return e, e.shards[0]
}

func onEveryBackend(t *testing.T, test func(*testing.T, Backend)) {
	t.Helper()
	t.Parallel()
	for _, backend := range backends {
		t.Run(backend.String(), func(t *testing.T) {
			t.Parallel()
			test(t, backend)
		})
	}
}

func onEachBackendInTurn(t *testing.T, test func(*testing.T, Backend)) {
	t.Helper()
	for _, backend := range backends {
		t.Run(backend.String(), func(t *testing.T) { test(t, backend) })
	}
}

// call is a stream and the phone that it talks to.
type call struct {
	*Stream
	tb             testing.TB
	site           *site
	media, control *rtptest.Socket
	far            Peer
	events         chan Event
}

func openCall(tb testing.TB, e *Engine, ip netip.Addr) *call {
	tb.Helper()
	site := siteOf(e)
	c := &call{tb: tb, site: site, media: site.listen(tb, ip), control: site.listen(tb, ip), events: make(chan Event, 1000)}
	c.far = Peer{RTP: c.media.Addr, RTCP: c.control.Addr, Format: usualPCMU, DTMFPayloadType: dtmfType}
	var err error
	c.Stream, err = e.Open(site.server(ip), func(event Event) { c.events <- event })
	must(tb, err)
	tb.Cleanup(func() { c.Close() })
	return c
}

func connectCall(tb testing.TB, e *Engine) *call {
	tb.Helper()
	c := openCall(tb, e, loopback)
	must(tb, c.Connect(c.far))
	return c
}

func (c *call) parse(b []byte) *rtp.Packet {
	c.tb.Helper()
	p, err := rtptest.Parse(b, netip.AddrPort{})
	must(c.tb, err)
	return &p.Packet
}

func (c *call) packets(n int) []*rtp.Packet {
	c.tb.Helper()
	packets := make([]*rtp.Packet, n)
	for i := range packets {
		b, _ := c.media.Read(c.Port())
		packets[i] = c.parse(b)
	}
	return packets
}

// remaining returns the packets that come before the stream falls quiet.
func (c *call) remaining() (packets []*rtp.Packet) {
	c.tb.Helper()
	for range 20 {
		time.Sleep(quiet)
		more := c.media.Queued(c.Port())
		if len(more) == 0 {
			return packets
		}
		for _, b := range more {
			packets = append(packets, c.parse(b))
		}
	}
	c.tb.Fatal("the stream goes on sending")
	return nil
}

func (c *call) report() []rtcp.Packet {
	c.tb.Helper()
	b, _ := c.control.Read(c.Port() + 1)
	var compound rtcp.CompoundPacket
	must(c.tb, compound.Unmarshal(b))
	return compound
}

func (c *call) expect(want ...Event) {
	c.tb.Helper()
	for _, w := range want {
		select {
		case got := <-c.events:
			if got != w {
				c.tb.Fatalf("event %+v, want %+v", got, w)
			}
		case <-time.After(patience):
			c.tb.Fatalf("no event, want %+v", w)
		}
	}
}

// joined checks that packets are one RTP stream, and returns their audio. A
// gap in the timestamps, which a stall of the machine can cause, must be marked.
func joined(tb testing.TB, packets []*rtp.Packet) (audio []byte) {
	tb.Helper()
	for i, p := range packets {
		audio = append(audio, p.Payload...)
		if i == 0 {
			continue
		}
		last := packets[i-1]
		gap := int32(p.Timestamp - last.Timestamp - uint32(len(last.Payload)))
		if p.SSRC != last.SSRC || p.SequenceNumber != last.SequenceNumber+1 || gap < 0 || p.Marker != (gap > 0) {
			tb.Fatalf("packet %d, %+v, does not follow %+v", i, p.Header, last.Header)
		}
	}
	return audio
}
