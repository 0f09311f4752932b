package netio

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

const eventType = 101

var (
	loopback = netip.MustParseAddr("127.0.0.1")
	audio    = append([]byte{PlainRTP, 0}, make([]byte, 10+160)...)
	key      = append([]byte{PlainRTP, eventType}, make([]byte, 10+4)...)
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// keysOnly is the Receiver of a stream that does not listen.
type keysOnly struct{}

func (keysOnly) ReceiveRTP(a Arrival) bool { return a.Data[1] == eventType }
func (keysOnly) ReceiveRTCP(Arrival)       {}
func (keysOnly) ReceiveUnreachable()       {}

// phone is a socket, and the Port that is connected to it.
type phone struct {
	t      *testing.T
	conn   *net.UDPConn
	peer   Peer
	port   Port
	number uint16 // where it sends
}

func start(t *testing.T, newBackend func(Config) (Backend, error)) Backend {
	t.Helper()
	backend, err := newBackend(Config{FirstPort: 10000, LastPort: 32767})
	must(t, err)
	t.Cleanup(backend.Close)
	return backend
}

func connectPhone(t *testing.T, backend Backend) phone {
	t.Helper()
	conn, err := listenUDP(loopback, 0, 0)
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	p := phone{t: t, conn: conn, peer: Peer{RTP: conn.LocalAddr().(*net.UDPAddr).AddrPort(), Traffic: Traffic{EventPayloadType: eventType}}}
	for err = ErrPortTaken; errors.Is(err, ErrPortTaken); {
		local := netip.AddrPortFrom(loopback, uint16(10000+2*rand.UintN(10000)))
		p.port, err = backend.Open(Binding{Local: local, Receiver: keysOnly{}, SSRC: rand.Uint32()})
	}
	must(t, err)
	must(t, p.port.Connect(p.peer))
	p.number = p.port.Number()
	return p
}

func (p phone) send(datagram []byte) {
	p.t.Helper()
	_, err := p.conn.WriteToUDPAddrPort(datagram, netip.AddrPortFrom(loopback, p.number))
	must(p.t, err)
}

// firstToPass sends audio and then a key, and returns the size of the first that fd takes.
func (p phone) firstToPass(fd int) (size int) {
	p.t.Helper()
	discardQueued(fd)
	p.send(audio)
	p.send(key)
	wait.Until(p.t, "a datagram comes", func() bool {
		a, _ := receiveOne(fd, make([]byte, MaxReceiveSize))
		size = len(a.Data)
		return size > 0
	})
	return size
}

func TestKernelDropsIncomingAudio(t *testing.T) {
	t.Parallel()
	phone := connectPhone(t, start(t, NewSend))
	port := phone.port.(*socketPort)
	defer port.Close()
	wait.Until(t, "the filter is attached", func() bool {
		phone.send(audio)
		port.mu.Lock()
		defer port.mu.Unlock()
		return port.filter.sieve.unwanted == unwantedBeforeFilter
	})
	firstToPass := func() int {
		port.mu.Lock() // keeps the back end from reading
		defer port.mu.Unlock()
		return phone.firstToPass(port.media)
	}
	if n := firstToPass(); n != len(key) {
		t.Errorf("read %d bytes, want the key press of %d", n, len(key))
	}
	must(t, port.WantAudio(true))
	if n := firstToPass(); n != len(audio) {
		t.Errorf("read %d bytes, want the audio of %d", n, len(audio))
	}
}

func TestSharedFilterPassesOnlyTheAudioThatIsWanted(t *testing.T) {
	t.Parallel()
	phone := connectPhone(t, start(t, NewNet))
	defer phone.port.Close()
	fd, err := bindUDP(loopback, 0, 0) // which no back end reads
	must(t, err)
	defer closeAll(fd)
	bound, err := unix.Getsockname(fd)
	must(t, err)
	phone.number = uint16(bound.(*unix.SockaddrInet4).Port)

	for _, c := range []struct {
		others     uint16
		phoneWants bool
		want       []byte
	}{
		{0, false, key}, {0, true, audio}, {maxFilterSources, false, key}, {maxFilterSources - 1, true, audio},
		{maxFilterSources + 1, false, audio},
	} {
		sources := map[uint16]int{}
		for port := range c.others {
			sources[1+port] = 1
		}
		if c.phoneWants {
			sources[phone.peer.RTP.Port()] = 1
		}
		dropAudio(fd, sources)
		if n := phone.firstToPass(fd); n != len(c.want) {
			t.Errorf("%d others, the phone's audio wanted %t: read %d bytes, want %d", c.others, c.phoneWants, n, len(c.want))
		}
	}
}

func TestClosedPortsLeaveNothingInASharedPair(t *testing.T) {
	t.Parallel()
	backend := start(t, NewShared)
	phones := []phone{connectPhone(t, backend), connectPhone(t, backend), connectPhone(t, backend), connectPhone(t, backend)}
	for _, p := range phones {
		must(t, p.port.WantAudio(true))
		must(t, p.port.Connect(phones[0].peer))
	}
	phones[2].port.Close()
	must(t, phones[3].port.Connect(phones[3].peer))
	for _, i := range []int{1, 0, 3} {
		phones[i].port.Close()
	}
	pair := phones[0].port.(*sharedPort).pair
	if len(pair.rtpSources.bySource)+len(pair.bySSRC)+len(pair.audioSources) > 0 || pair.wantingAudio.Load() != 0 {
		t.Errorf("left: %v, %v, %v, and %d that want audio", pair.rtpSources.bySource, pair.bySSRC, pair.audioSources, pair.wantingAudio.Load())
	}
}

func TestKernelDropsAudioUntilItsModeRequestChanges(t *testing.T) {
	t.Parallel()
	phone := connectPhone(t, start(t, NewSend))
	port := phone.port.(*socketPort)
	defer port.Close()
	port.mu.Lock() // keeps the back end from reading
	defer port.mu.Unlock()
	for request, want := range [][]byte{key, audio} { // the audio asks for mode 0
		before := slices.Clone(audio)
		before[FixedHeaderSize] = byte(request) << RequestShift
		for range unwantedBeforeFilter {
			port.filter.noteUnwanted(port.media, Traffic{EventPayloadType: eventType, ModeRequests: true}, before)
		}
		if n := phone.firstToPass(port.media); n != len(want) {
			t.Errorf("after requests for mode %d, read %d bytes, want %d", request, n, len(want))
		}
	}
}
