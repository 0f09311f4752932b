// Package netio is the RTP engine's way to the network: pairs of UDP ports, and the back ends
// that carry their datagrams. It knows nothing of streams or pacing.
package netio

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"time"
)

// MaxReceiveSize is that of the longest datagram that is delivered.
const MaxReceiveSize = 1500

// The errors of Backend.Open.
var (
	ErrPortTaken = errors.New("the port is taken")
	ErrNoPorts   = errors.New("no free RTP ports")
)

// ErrUnreachable refuses a datagram to tell that an earlier one drew an ICMP error.
var ErrUnreachable = errors.New("the peer is unreachable")

// Config is what every back end is made from.
type Config struct {
	FirstPort, LastPort uint16 // inclusive; the first is even
	DSCP                uint8

	// These are for a back end that must prepare for what will be asked of it.
	Senders int
	Log     *slog.Logger
}

// Backend is one way of sending and receiving. It is safe for concurrent use.
type Backend interface {
	Open(Binding) (Port, error)
	NewSender() (Sender, error)
	// Close waits for the back end's goroutines. Every Port and Sender is closed by then.
	Close()
}

// Bypass is a Backend that sends past the kernel's IP stack where it can.
type Bypass interface {
	// Prepare takes the interfaces of some local addresses now, and not after their first Open.
	Prepare(locals []netip.Addr) error
	// SentBySocket counts the RTP packets for which it could not.
	SentBySocket() uint64
}

// Binding asks for a Port.
type Binding struct {
	Local    netip.AddrPort // for RTP, with RTCP on the next port
	Receiver Receiver

	// A back end that shares ports chooses the number itself, and goes by these.
	Sender int    // ports with the same value are sent by the same Sender
	SSRC   uint32 // which the peer's reports name
}

// Arrival is a datagram that has come.
type Arrival struct {
	Data []byte
	From netip.AddrPort
	At   time.Time // which may be well before it was read
}

// Receiver takes what arrives at a Port, from anyone. It is called on the back end's goroutines
// with no lock held, perhaps during or just after Port.Close, and keeps no datagram.
type Receiver interface {
	// ReceiveRTP reports whether the datagram was of use, as a hint for filtering.
	ReceiveRTP(Arrival) (wanted bool)
	ReceiveRTCP(Arrival)
	// ReceiveUnreachable tells of an ICMP error that RTP drew, unless ErrUnreachable has.
	ReceiveUnreachable()
}

// Port is an RTP port and the RTCP port after it. Its methods are called one at a time, but
// sending may overlap any of them except Connect and Close.
type Port interface {
	Number() uint16
	// Handle may change with Connect.
	Handle() Handle
	// Connect sets where datagrams go. After an error the port is as it was.
	Connect(Peer) error
	// WantAudio has all of the peer's RTP delivered, and at once. Without it, a back end
	// may drop all but what the peer's Traffic names, and take its time over that.
	WantAudio(bool) error
	SendRTP([]byte) error
	SendRTCP([]byte) error
	// ReadRTCP returns a datagram that is waiting, on a back end that leaves RTCP unread until asked.
	ReadRTCP(buffer []byte) (_ Arrival, ok bool)
	Close()
}

// Handle is what a Sender needs of a Port, such as its descriptor. A copy that is kept with the
// rest of a packet's state saves a cache miss for each packet.
type Handle int32

// NoHandle has a Sender go through Port.SendRTP.
const NoHandle Handle = -1

// bindError marks the system's error with one of ours, if one fits.
func bindError(err error) error {
	switch {
	case IsPortTaken(err):
		return fmt.Errorf("%w: %w", ErrPortTaken, err)
	case isOutOfDescriptors(err):
		return fmt.Errorf("%w: %w", ErrNoPorts, err)
	}
	return err
}
