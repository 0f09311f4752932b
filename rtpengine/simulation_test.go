package rtpengine

import (
	"errors"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/internal/netio/memnet"
)

var (
	serverIP = netip.MustParseAddr("192.0.2.1")
	farPhone = Peer{RTP: netip.MustParseAddrPort("192.0.2.9:4000"), Format: usualPCMU, DTMFPayloadType: dtmfType}
)

// simulated is a network in fake time, and all that was sent on it.
type simulated struct {
	*memnet.Network
	t     *testing.T
	epoch time.Time

	mu   sync.Mutex
	sent []memnet.Datagram
}

func simulate(t *testing.T, test func(*testing.T, *simulated)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		n := &simulated{Network: memnet.New(), t: t, epoch: time.Now()}
		n.Tap(func(d memnet.Datagram) {
			n.mu.Lock()
			defer n.mu.Unlock()
			n.sent = append(n.sent, d)
		})
		test(t, n)
	})
}

func (n *simulated) engine() *Engine {
	config := Config{FirstPort: defaultFirstPort, LastPort: defaultLastPort}
	netio.Simulate(&config, n.Network)
	return newEngine(n.t, config)
}

func (n *simulated) open(e *Engine, local netip.Addr, notify func(Event)) *Stream {
	n.t.Helper()
	s, err := e.Open(local, notify)
	must(n.t, err)
	return s
}

func (n *simulated) sleep(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// from returns what a stream has sent, and when in milliseconds.
func (n *simulated) from(s *Stream) (data [][]byte, times []float64) {
	synctest.Wait()
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, d := range n.sent {
		if d.From == netip.AddrPortFrom(s.local, s.Port()) {
			data, times = append(data, d.Data), append(times, float64(d.At.Sub(n.epoch))/float64(time.Millisecond))
		}
	}
	return data, times
}

func TestInFakeTimeAPacketLeavesAtTheInstantOfPlay(t *testing.T) {
	t.Parallel()
	simulate(t, func(t *testing.T, n *simulated) {
		e := n.engine()
		play := func() *Stream {
			s := n.open(e, serverIP, nil)
			must(t, s.Connect(farPhone))
			must(t, s.Play(once(noise(480))))
			return s
		}
		first := play()
		n.sleep(20 * time.Millisecond) // its slot has been sent
		inItsSlot := play()
		n.sleep(5 * time.Millisecond)
		betweenTicks := play()
		for range 15 { // these meet the pacer in the same instant
			time.Sleep(time.Millisecond)
			must(t, first.Connect(farPhone))
		}
		n.sleep(time.Hour - 40*time.Millisecond)
		muchLater := play()
		n.sleep(time.Second)
		for s, want := range map[*Stream][]float64{
			first: {0, 20, 40}, inItsSlot: {20, 40, 60}, betweenTicks: {26, 46, 66}, muchLater: {3600000, 3600020, 3600040},
		} {
			if _, times := n.from(s); !slices.Equal(times, want) {
				t.Errorf("packets at %v ms, want %v", times, want)
			}
		}
	})
}

func TestEnginesShareASimulatedNetwork(t *testing.T) {
	t.Parallel()
	simulate(t, func(t *testing.T, n *simulated) {
		ip, digits := netip.MustParseAddr("2001:db8::1"), make(chan Event, 2)
		a, b := n.open(n.engine(), ip, nil), n.open(n.engine(), ip, func(event Event) { digits <- event })
		atA, atB := netip.AddrPortFrom(ip, 20000), netip.AddrPortFrom(ip, 20002)
		if open := n.Ports(); !slices.Equal(open, []netip.AddrPort{atA, atB}) {
			t.Fatalf("open: %v", open)
		}
		must(t, b.Connect(Peer{RTP: atA, RTCP: atA, Format: usualPCMU, DTMFPayloadType: dtmfType}))
		n.Send(atB, atB, keyPacket(t, 1, 1, true))
		n.Send(atA, atB, keyPacket(t, 2, 2, true))
		if got := <-digits; got.Digit != '2' {
			t.Errorf("got %+v, want the peer's key", got)
		}

		n.Limit(2)
		if _, err := a.engine.Open(ip, nil); !errors.Is(err, ErrNoPorts) {
			t.Errorf("at the limit: %v", err)
		}
		a.Close()
		b.Close()
		if open := n.Ports(); len(open) > 0 {
			t.Errorf("left open: %v", open)
		}
		n.sleep(100 * 365 * 24 * time.Hour) // which would never end, if an idle engine woke
	})
}
