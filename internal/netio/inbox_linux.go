package netio

import (
	"errors"
	"net/netip"
	"os"
	"runtime"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/sockaddr"
)

const inboxBufferSize = 16 << 20 // for a sweep's reports and key presses, of every stream

// Addressee takes what comes to inboxes, on their goroutines.
type Addressee interface {
	Deliver(port uint16, a Arrival)
	Unreachable(Bounce)
}

// Inboxes are sockets for a BPF program to steer datagrams to, from ports that have no socket of
// their own. Each family has one that is swept, and one for each Sender that is read at once.
type Inboxes struct {
	// Sockets has the descriptor of each inbox, but for those of a family that the host lacks.
	Sockets map[Inbox]int

	addressee Addressee
	sweeper   *sweeper
	watchers  *watchers
}

// Inbox numbers one of them.
type Inbox uint16

// InboxCount is more than any Inbox.
func InboxCount(senders int) int { return 2 + 2*senders }

// SweptInbox is for datagrams that may wait as long as a key press.
func SweptInbox(family netip.Addr) Inbox {
	if family.Is4() {
		return 0
	}
	return 1
}

// WatchedInbox is for the audio of a Sender's ports.
func WatchedInbox(family netip.Addr, sender int) Inbox {
	return SweptInbox(family) + Inbox(2+2*sender)
}

var inboxAddresses = [...]netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}

// OpenInboxes starts to read them.
func OpenInboxes(senders int, addressee Addressee) (*Inboxes, error) {
	watchers, err := startWatchers()
	if err != nil {
		return nil, err
	}
	b := &Inboxes{Sockets: map[Inbox]int{}, addressee: addressee, watchers: watchers}
	b.sweeper = startSweeper(sweepInterval, b.sweep)
	for _, ip := range inboxAddresses {
		err := b.open(SweptInbox(ip), ip)
		for sender := 0; sender < senders && err == nil; sender++ {
			err = b.openWatched(ip, sender)
		}
		if err != nil && !errors.Is(err, unix.EAFNOSUPPORT) {
			b.Close()
			return nil, err
		}
	}
	return b, nil
}

// open binds a socket only because the kernel steers to no other. Loopback need not be up for that.
func (b *Inboxes) open(inbox Inbox, ip netip.Addr) error {
	fd, err := openUDP(unix.SOCK_DGRAM, ip.Is6(), 0)
	if err != nil {
		return err
	}
	b.Sockets[inbox] = fd
	enlargeBuffers(fd, inboxBufferSize)
	queueErrors(fd, ip.Is6())
	level, option := unix.SOL_IP, unix.IP_RECVORIGDSTADDR
	if ip.Is6() {
		level, option = unix.SOL_IPV6, unix.IPV6_RECVORIGDSTADDR
	}
	return os.NewSyscallError("an inbox", errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1), unix.SetsockoptInt(fd, level, option, 1),
		unix.SetsockoptInt(fd, unix.SOL_IP, unix.IP_FREEBIND, 1), callWithAddress(unix.SYS_BIND, fd, sockaddr.Of(netip.AddrPortFrom(ip, 0)))))
}

func (b *Inboxes) openWatched(ip netip.Addr, sender int) error {
	inbox := WatchedInbox(ip, sender)
	w, err := b.watchers.of(sender)
	if err = errors.Join(err, b.open(inbox, ip)); err != nil {
		return err
	}
	fd := b.Sockets[inbox]
	return w.add(fd, func(batch *receiveBatch) bool { return b.read(batch, fd) })
}

// PortOpened and PortClosed count the ports, as there is no sweep without one.
func (b *Inboxes) PortOpened() { b.sweeper.portOpened() }
func (b *Inboxes) PortClosed() { b.sweeper.portClosed() }

func (b *Inboxes) sweep(batch *receiveBatch) {
	const maxRounds = 256 // more than an inbox holds
	for _, ip := range inboxAddresses {
		fd, more := b.Sockets[SweptInbox(ip)]
		for round := 0; more && round < maxRounds; round++ {
			if more = b.read(batch, fd); more {
				runtime.Gosched() // a pacer may be due
			}
		}
	}
}

func (b *Inboxes) read(batch *receiveBatch, fd int) (more bool) {
	const maxBatches = 16
	for range maxBatches {
		var errno unix.Errno
		if more, errno = batch.fill(fd); errno != 0 {
			readErrorQueue(fd, b.addressee.Unreachable) // also when there seems to be nothing, as errors keep a socket ready
		}
		for i := range batch.count {
			b.addressee.Deliver(batch.envelopes[i].control.to.AddrPort().Port(), batch.arrival(i))
		}
		if !more {
			break
		}
	}
	return more
}

// Close waits for the goroutines.
func (b *Inboxes) Close() {
	b.sweeper.close()
	b.watchers.close()
	for _, fd := range b.Sockets {
		closeAll(fd)
	}
}
