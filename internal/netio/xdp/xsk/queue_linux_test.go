package xsk

import (
	"encoding/binary"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/netio/xdp/frame"
	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// wire is a veth pair, whose far end has an address.
type wire struct {
	near, far *netns.Namespace
	link      int
	ethernet  frame.Ethernet
}

var nearIP, farIP = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")

func newWire(t *testing.T, queues int) wire {
	t.Helper()
	w := wire{near: testenv.Namespace(t), far: testenv.Namespace(t)}
	if err := netns.Join(netns.End{In: w.near, Name: "near"}, netns.End{In: w.far, Name: "far", Addrs: []netip.Prefix{netip.PrefixFrom(farIP, 24)}}, queues); err != nil {
		t.Fatal(err)
	}
	near, far := must(w.near.Netlink().LinkByName("near")).Attrs(), must(w.far.Netlink().LinkByName("far")).Attrs()
	w.link, w.ethernet = near.Index, frame.NewEthernet(frame.MAC(near.HardwareAddr), frame.MAC(far.HardwareAddr))
	return w
}

func (w wire) open(queue, sockets int) *Queue {
	return must(netns.Open(w.near, func() (*Queue, error) { return OpenQueue(w.link, queue, sockets, ZeroCopy) }))
}

// The far kernel checks each frame's checksums, so one that another socket had written over would be missed.
func TestSocketsShareAQueue(t *testing.T) {
	const sockets, bursts, burst = 3, 100, 50 // more than their rings and chunks hold
	w := newWire(t, 2)
	if got, _ := netns.Open(w.near, func() (int, error) { return QueueCount("near"), nil }); got != 2 {
		t.Errorf("%d queues, want 2", got)
	}
	q := w.open(1, sockets)
	defer q.Close()
	var senders sync.WaitGroup
	for _, s := range q.Sockets {
		phone := rtptest.ListenIn(t, w.far, farIP, nearIP)
		senders.Go(func() { sendAndRead(t, w, s, phone.Conn, bursts, burst) })
	}
	senders.Wait()
}

func sendAndRead(t *testing.T, w wire, s *Socket, phone *net.UDPConn, bursts, burst int) {
	flow := frame.NewFlow(netip.AddrPortFrom(nearIP, 20000), netip.AddrPortFrom(farIP, uint16(phone.LocalAddr().(*net.UDPAddr).Port)), 0)
	buffer := make([]byte, 600)
	_ = phone.SetReadDeadline(time.Now().Add(time.Minute))
	for first := 0; first < bursts*burst; first += burst {
		for i := first; i < first+burst; i++ {
			payload := binary.BigEndian.AppendUint32(make([]byte, i%500), uint32(i))
			room := s.Reserve(flow.Size(&w.ethernet, payload))
			for ; room == nil; room = s.Reserve(flow.Size(&w.ethernet, payload)) { // a socket that was reaping has been held up
				s.Flush()
			}
			flow.Write(room, &w.ethernet, payload)
		}
		s.Flush()
		seen := map[int]bool{}
		for range burst {
			n, err := phone.Read(buffer)
			i := int(binary.BigEndian.Uint32(buffer[max(n, 4)-4:]))
			if err != nil || i < first || i >= first+burst || n != i%500+4 || seen[i] {
				t.Errorf("in the burst from %d came number %d in %d bytes, %v", first, i, n, err)
				return
			}
			seen[i] = true
		}
	}
}

func TestAFullSocketRefusesAndRecovers(t *testing.T) {
	w := newWire(t, 1)
	w.open(0, 1).Close() // the kernel takes a while to free the queue
	q := w.open(0, 1)
	defer q.Close()
	s := q.Sockets[0]
	for size, want := range map[int]int{60: ringSize, 1000: 2 * chunksPerSocket, chunkSize + 1: 0} {
		var frames int
		for s.Reserve(size) != nil {
			frames++
		}
		if frames > want || frames < want-2 { // the chunk in hand may be part used
			t.Errorf("took %d frames of %d bytes, want %d", frames, size, want)
		}
		for deadline := time.Now().Add(time.Minute); q.completion.consumer.Load() != s.produced && time.Now().Before(deadline); {
			s.Flush()
		}
	}
}
