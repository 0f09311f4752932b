package rtpengine

import (
	"errors"
	"os"
	"time"

	"github.com/pion/rtp"
	"golang.org/x/sys/unix"
)

const (
	// receivePause lets arrivals gather, so that they seldom wake a thread.
	receivePause = 5 * time.Millisecond
	receiveBatch = 256
	stopToken    = -1 // in place of a seat in an epoll event
)

// rawTransport keeps its sockets out of Go's poller, which would be told of
// every packet sent. One goroutine reads all the RTP sockets.
type rawTransport struct {
	useRing     bool
	streams     streamTable
	epoll, stop int
	stopped     chan struct{}
}

func newTransport(config Config, streams streamTable) (transport, error) {
	if config.Backend == BackendNet {
		return &netTransport{}, nil
	}
	if config.Backend == BackendSharedPort {
		return newSharedTransport(config), nil
	}
	t := &rawTransport{useRing: config.Backend == BackendIOUring, streams: streams, stopped: make(chan struct{})}
	var err error
	if t.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	if t.stop, err = unix.Eventfd(0, unix.EFD_CLOEXEC); err != nil {
		closeAll(t.epoll)
		return nil, os.NewSyscallError("eventfd", err)
	}
	if err := t.watch(t.stop, stopToken); err != nil {
		closeAll(t.epoll, t.stop)
		return nil, err
	}
	go t.receive()
	return t, nil
}

func (t *rawTransport) open(s *Stream) (sockets, error) {
	media, control, err := bindPair(s.local, s.port)
	if err != nil {
		return nil, err
	}
	if err := t.watch(media, int32(s.seat)); err != nil {
		closeAll(media, control)
		return nil, err
	}
	return &rawSockets{stream: s, media: media, control: control}, nil
}

func (t *rawTransport) watch(fd int, token int32) error {
	event := unix.EpollEvent{Events: unix.EPOLLIN, Fd: token}
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(t.epoll, unix.EPOLL_CTL_ADD, fd, &event))
}

func (t *rawTransport) newSender() (sender, error) {
	if t.useRing {
		return newRingSender()
	}
	return plainSender{}, nil
}

func (*rawTransport) newAlarm() (alarm, error) { return newKernelAlarm() }

func (t *rawTransport) close() {
	_, _ = unix.Write(t.stop, []byte{1, 0, 0, 0, 0, 0, 0, 0}) // cannot fail on a fresh eventfd
	<-t.stopped
	closeAll(t.epoll, t.stop)
}

func (t *rawTransport) receive() {
	defer close(t.stopped)
	var (
		events  [receiveBatch]unix.EpollEvent
		buffer  [maxDatagramSize]byte
		scratch rtp.Packet
	)
	for {
		n, err := unix.EpollWait(t.epoll, events[:], -1)
		if errors.Is(err, unix.EINTR) {
			continue
		}
		for _, event := range events[:max(n, 0)] {
			if event.Fd == stopToken {
				return
			}
			if s := t.streams[event.Fd].Load(); s != nil {
				s.sockets.(*rawSockets).readRTP(buffer[:], &scratch)
			}
		}
		if n < len(events) {
			time.Sleep(receivePause)
		}
	}
}
