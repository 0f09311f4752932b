// Package netio is the RTP engine's way to the network: pairs of UDP ports, and the back ends
// that carry their datagrams. It knows nothing of streams or pacing.
package netio

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/pion/rtcp"
)

// MaxReceiveSize is the most that is read of one datagram.
const MaxReceiveSize = 1500

// The errors of Backend.Open.
var (
	ErrPortTaken = errors.New("the port is taken")
	ErrNoPorts   = errors.New("no free RTP ports")
)

// Config is what every back end is made from.
type Config struct {
	FirstPort, LastPort uint16 // inclusive; the first is even
	DSCP                uint8
}

// Backend is one way of sending and receiving. It is safe for concurrent use.
type Backend interface {
	Open(Binding) (Port, error)
	NewSender() (Sender, error)
	// Close waits for the back end's goroutines. Every Port and Sender is closed by then.
	Close()
}

// Binding asks for a Port.
type Binding struct {
	Local    netip.AddrPort // for RTP, with RTCP on the next port
	Receiver Receiver

	// A back end that shares ports chooses the number itself, and goes by these.
	Sender int    // ports with the same value are sent by the same Sender
	SSRC   uint32 // which the peer's reports name
}

// Receiver takes what arrives at a Port, from anyone. It is called on the back end's goroutines
// with no lock held, perhaps during or just after Port.Close, and keeps no datagram.
type Receiver interface {
	// ReceiveRTP reports whether the datagram was of use, as a hint for filtering.
	ReceiveRTP(from netip.AddrPort, datagram []byte) (wanted bool)
	ReceiveRTCP(from netip.AddrPort, datagram []byte)
	// ReceiveReport stands in for ReceiveRTCP on a shared port, where each block has its own owner.
	ReceiveReport(from netip.Addr, block rtcp.ReceptionReport)
}

// Port is an RTP port and the RTCP port after it. Its methods are called one at a time, but
// sending RTP may overlap any of them except Connect and Close.
type Port interface {
	Number() uint16
	Handle() Handle
	// Connect sets where datagrams go. After an error the port is as it was.
	Connect(Peer) error
	// WantAudio has all of the peer's RTP delivered, and at once. Without it, a back end
	// may drop all but telephone events, and take its time over those.
	WantAudio(bool) error
	SendRTP([]byte) error
	SendRTCP([]byte) error
	// ReadRTCP returns a datagram that is waiting, on a back end that leaves RTCP unread until asked.
	ReadRTCP(buffer []byte) (size int, from netip.AddrPort, ok bool)
	Close()
}

// Handle is what a Sender needs of a Port, such as its descriptor. A copy that is kept with the
// rest of a packet's state saves a cache miss for each packet.
type Handle int32

// Peer is the far end of a Port. An address that is zero means nowhere.
type Peer struct {
	RTP, RTCP        netip.AddrPort
	EventPayloadType uint8 // of telephone events; zero means none
}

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
