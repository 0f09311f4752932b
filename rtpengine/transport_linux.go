package rtpengine

import (
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/pion/rtp"
	"golang.org/x/sys/unix"
)

const (
	// receiveInterval is the longest that a key press waits to be read.
	receiveInterval = 100 * time.Millisecond
	pollGroupSize   = 128
)

// rawTransport keeps its sockets out of every poller, which the kernel would tell
// of each packet sent, at a tenth of its cost. One goroutine looks at them on a timer.
type rawTransport struct {
	*reader
	useRing bool
	dscp    uint8
	streams streamTable
	groups  []pollGroup
}

// pollGroup is the RTP sockets of neighbouring seats.
type pollGroup struct {
	open atomic.Int32
	fds  [pollGroupSize]pollFD
}

// pollFD is struct pollfd. The kernel passes over a negative descriptor.
type pollFD struct {
	fd              atomic.Int32
	events, revents int16
}

func newTransport(config Config, streams streamTable) (transport, error) {
	if config.Backend == BackendNet {
		return &netTransport{dscp: config.DSCP}, nil
	}
	if config.Backend == BackendSharedPort {
		return newSharedTransport(config), nil
	}
	t := &rawTransport{useRing: config.Backend == BackendIOUring, dscp: config.DSCP, streams: streams, groups: make([]pollGroup, len(streams)/pollGroupSize+1)}
	for g := range t.groups {
		for i := range t.groups[g].fds {
			t.groups[g].fds[i].fd.Store(-1)
			t.groups[g].fds[i].events = unix.POLLIN
		}
	}
	t.reader = startReader(receiveInterval, t.readAll)
	return t, nil
}

func (t *rawTransport) open(s *Stream) (sockets, error) {
	media, control, err := bindPair(s.local, s.port, t.dscp)
	if err != nil {
		return nil, err
	}
	group := &t.groups[s.seat/pollGroupSize]
	group.fds[s.seat%pollGroupSize].fd.Store(int32(media))
	group.open.Add(1)
	t.streamOpened()
	s.descriptor = media
	return &rawSockets{transport: t, stream: s, media: media, control: control}, nil
}

func (t *rawTransport) forget(s *Stream) {
	group := &t.groups[s.seat/pollGroupSize]
	group.fds[s.seat%pollGroupSize].fd.Store(-1)
	group.open.Add(-1)
	t.streamClosed()
}

func (t *rawTransport) newSender() (sender, error) {
	if t.useRing {
		return newRingSender()
	}
	return plainSender{}, nil
}

func (*rawTransport) newAlarm() (alarm, error) { return newKernelAlarm() }

func (t *rawTransport) readAll(buffer []byte, scratch *rtp.Packet) {
	for g := range t.groups {
		group := &t.groups[g]
		if group.open.Load() == 0 {
			continue
		}
		runtime.Gosched() // a pacer may be due
		var noWait unix.Timespec
		ready, _, errno := unix.Syscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&group.fds)), pollGroupSize, uintptr(unsafe.Pointer(&noWait)), 0, 0, 0)
		// ppoll refuses more entries than RLIMIT_NOFILE, however few are in use. Every socket is then tried.
		blind := errno != 0 && errno != unix.EINTR
		if !blind && (errno != 0 || ready == 0) {
			continue
		}
		for i := range group.fds {
			if group.fds[i].fd.Load() < 0 || !blind && group.fds[i].revents == 0 {
				continue
			}
			if s := t.streams[g*pollGroupSize+i].Load(); s != nil {
				s.sockets.(*rawSockets).readRTP(buffer, scratch)
			}
		}
	}
}
