package media_test

import (
	"errors"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/memnet"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/rtpengine"
)

// tap is an endless Source, and a Sink that counts.
type tap struct {
	format rtpengine.Format
	heard  atomic.Int32
}

func (t *tap) SetFormat(f rtpengine.Format)                      { t.format = f }
func (*tap) NextPayload(dst []byte, _ time.Duration) (int, bool) { return len(dst), false }
func (t *tap) Packet(*rtp.Header, []byte, time.Duration)         { t.heard.Add(1) }

// flow is a peer's RTP port, and the payload type that it gets.
type flow struct {
	port        uint16
	payloadType uint8
}

// liveScene is an Endpoint on the engine, in fake time.
type liveScene struct {
	*scene
	network *memnet.Network
	mu      sync.Mutex
	flows   map[flow]bool
}

func newLiveScene(t *testing.T) *liveScene {
	t.Helper()
	s := &liveScene{network: memnet.New(), flows: map[flow]bool{}}
	s.network.Tap(func(d memnet.Datagram) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if isRTP := d.To.Port()%2 == 0; isRTP && d.To.Port() != 20000 {
			s.flows[flow{d.To.Port(), d.Data[1] & 0x7F}] = true
		}
	})
	config := rtpengine.Config{FirstPort: 20000, LastPort: 20001}
	netio.Simulate(&config, s.network)
	engine, err := rtpengine.New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { engine.Close() })
	s.scene = newScene(t, func(c *media.Config) {
		c.Open = func(local netip.Addr, notify func(rtpengine.Event)) (media.Stream, error) {
			return engine.Open(local, notify)
		}
	})
	return s
}

// exchange sends a packet from the peer's port, and returns where ours go meanwhile.
func (s *liveScene) exchange(port uint16) []flow {
	s.mu.Lock()
	clear(s.flows)
	s.mu.Unlock()
	packet, _ := (&rtp.Packet{Header: rtp.Header{Version: 2}, Payload: make([]byte, 160)}).Marshal()
	s.network.Send(netip.AddrPortFrom(netip.MustParseAddr("192.0.2.1"), port), netip.MustParseAddrPort("198.51.100.1:20000"), packet)
	time.Sleep(time.Second)
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.flows))
}

func TestASourceAndASinkOutliveEveryOffer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, live := newLiveScene(t), new(tap)
		s.offers()
		if _, negotiated := s.Format(); negotiated {
			t.Error("there is a format before any answer")
		}
		if err := errors.Join(s.SetSink(live), s.PlaySource(1, live)); err != nil {
			t.Fatal(err)
		}
		s.accepts(pcmu)
		const pcma = "m=audio 5000 RTP/AVP 8|"
		for _, step := range []struct {
			offer string
			port  uint16
			sent  []flow
			heard int32
		}{
			{pcmu, 4000, []flow{{4000, 0}}, 1},
			{pcma + "a=ptime:30|", 5000, []flow{{5000, 8}}, 1},
			{pcma + "a=sendonly|", 5000, nil, 1},
			{pcma + "c=IN IP4 0.0.0.0|", 5000, nil, 0},
			{pcmu, 4000, []flow{{4000, 0}}, 1},
		} {
			s.answers(step.offer)
			if sent, heard := s.exchange(step.port), live.heard.Swap(0); !slices.Equal(sent, step.sent) || heard != step.heard {
				t.Errorf("%s: sent %v and heard %d, want %v and %d", step.offer, sent, heard, step.sent, step.heard)
			}
			if format, negotiated := s.Format(); !negotiated || format != live.format {
				t.Errorf("%s: the format is %+v, but the source was told %+v", step.offer, format, live.format)
			}
		}
	})
}
