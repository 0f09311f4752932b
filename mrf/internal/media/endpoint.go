// Package media is the media that a call has in this process. An Endpoint is our end of one
// session: its offers and answers, and its RTP stream.
package media

import (
	"errors"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Stream is what an Endpoint needs of an *rtpengine.Stream. Tests wrap it, to record or to fail.
type Stream interface {
	Port() uint16
	AllowSpiral()
	Connect(rtpengine.Peer) error
	Play(rtpengine.Program) error
	PlaySource(id uint64, source rtpengine.Source) error
	PlayForwarded() error
	Forward(header *rtp.Header, payload []byte)
	ForwardEvent(header *rtp.Header, payload []byte, clockRate int)
	SetSink(rtpengine.Sink) error
	Stats() rtpengine.StreamStats
	IsBuffering() bool
	Stop()
	Close() rtpengine.StreamStats
}

// Opener opens a stream, as rtpengine.Engine.Open does.
type Opener func(local netip.Addr, notify func(rtpengine.Event)) (Stream, error)

// Config says where an Endpoint's media may come from.
type Config struct {
	Open Opener
	// Addresses are ours, best first. The first of the peer's family is used.
	Addresses []netip.Addr
	// Advertise is what SDP says in their place: the first of the same family, if any.
	Advertise    []netip.Addr
	Destinations Destinations
	Codecs       Codecs
	// LookUp, if set, lets the peer name a host in place of an address.
	LookUp LookUp
	// NAT is the host that signalled, if the peer is behind one. Media then goes to that host
	// alone, whatever address its SDP gives, and each offer and answer latches afresh (RFC 7362).
	NAT  netip.Addr
	SRTP Security
	// Onward marks a leg that we invite, which may lead back to this server.
	Onward bool
	// Preconditions says that the peer may use them (RFC 3312).
	Preconditions bool
	// Notify gets the stream's events, in any goroutine.
	Notify func(rtpengine.Event)
	// Loop is the one that the Endpoint is used in. Without it, AMR mode requests are ignored.
	Loop *loop.Loop
}

// ErrMalformed marks an SDP that could not be read.
var ErrMalformed = errors.New("malformed SDP")

// ErrUnmeetable marks an offer with a precondition that we do not know.
var ErrUnmeetable = errors.New("the offer has a mandatory precondition other than qos")

// Endpoint opens its port with the first offer or answer. Its errors are ErrMalformed, ErrUnmeetable,
// *sdp.Mismatch or rtpengine.ErrNoPorts, and leave the session as it was.
type Endpoint struct {
	config      Config
	stream      Stream
	local       sdp.Local
	sounds      []rtpengine.Audio
	choice      sdp.Choice
	conditional *sdp.Description       // the peer's last offer with preconditions
	hosts       *hosts                 // nil until the peer names one
	totals      *rtpengine.StreamStats // of a stream that has closed

	playing        []rtpengine.Segment
	request        *modeRequest
	requestedModes uint16        // as the stream was last told
	latestRequest  atomic.Uint32 // written by notify

	reservation reservation
	offered     bool // our offer awaits its answer
	suspended   bool
	closed      bool
}

// NewEndpoint returns an Endpoint with no port yet.
func NewEndpoint(config Config) *Endpoint {
	e := &Endpoint{config: config}
	e.local = sdp.Local{Codecs: config.Codecs.list(), Ranked: config.Codecs.ranked, Plays: e.hasSoundsIn, Multiplexes: true, Security: config.SRTP}
	e.SetNAT(config.NAT)
	if config.LookUp != nil {
		e.local.AddressOf = e.addressOf
	}
	return e
}

func (e *Endpoint) open(ipv6 bool) error {
	if err := e.checkOpen(ipv6); err != nil || e.stream != nil {
		return err
	}
	addr := e.config.addressOf(ipv6)
	stream, err := e.config.Open(addr, e.notify)
	if err != nil {
		return err
	}
	if e.config.Onward {
		stream.AllowSpiral()
	}
	e.stream, e.local.Addr, e.local.Port = stream, e.config.advertised(addr), stream.Port()
	return nil
}

func (e *Endpoint) checkOpen(ipv6 bool) error {
	switch {
	case e.closed:
		return rtpengine.ErrClosed
	case e.stream == nil && !e.config.addressOf(ipv6).IsValid():
		return errFamily
	}
	return nil
}

// addressOf returns the zero address if we have none of that family.
func (c *Config) addressOf(ipv6 bool) netip.Addr {
	if i := slices.IndexFunc(c.Addresses, func(addr netip.Addr) bool { return addr.Is6() == ipv6 }); i >= 0 {
		return c.Addresses[i]
	}
	return netip.Addr{}
}

func (c *Config) advertised(addr netip.Addr) netip.Addr {
	for _, public := range c.Advertise {
		if public.BitLen() == addr.BitLen() {
			return public
		}
	}
	return addr
}

var errFamily = &sdp.Mismatch{WarnCode: 301, Text: "Incompatible network address formats"}

// checkReach says why connect would fail, as far as that is known without a port.
func (e *Endpoint) checkReach(choice sdp.Choice) error {
	if err := e.config.Destinations.check(choice.Peer); err != nil {
		return err
	}
	if e.stream != nil && choice.Peer.RTP.IsValid() && choice.IPv6 != e.local.Addr.Is6() {
		return errFamily
	}
	return e.checkOpen(choice.IPv6)
}

func (e *Endpoint) connect(choice sdp.Choice, wait bool) error {
	if err := e.checkReach(choice); err != nil {
		return err
	}
	if err := e.open(choice.IPv6); err != nil {
		return err
	}
	peer := choice.Peer
	peer.RequestedModes = e.request.modesFor(peer.Format, e.playing)
	if wait {
		peer.RTP, peer.RTCP = netip.AddrPort{}, netip.AddrPort{}
	}
	if err := e.stream.Connect(peer); err != nil {
		return undeliverable(err.Error())
	}
	if e.choice, e.reservation, e.suspended = choice, reserved, false; wait {
		e.reservation = awaited
	}
	e.requestedModes = peer.RequestedModes
	e.keepRequest()
	return nil
}

// Stream is nil before the port opens, and once it has closed.
func (e *Endpoint) Stream() Stream { return e.stream }

// Peer is the far end, as last negotiated.
func (e *Endpoint) Peer() rtpengine.Peer { return e.choice.Peer }

// Direction is ours, as last negotiated.
func (e *Endpoint) Direction() sdp.Direction { return e.choice.Direction }

// Format is what we send in, as last negotiated, if there is one yet.
func (e *Endpoint) Format() (format rtpengine.Format, negotiated bool) {
	return e.choice.Peer.Format, e.choice.Peer.Format.PacketTime != 0
}

// Codec names the negotiated codec, or is empty if there is none yet.
func (e *Endpoint) Codec() string {
	if format, negotiated := e.Format(); negotiated {
		return format.Codec.String()
	}
	return ""
}

// Close frees the port. It may be called again, and returns the same totals.
func (e *Endpoint) Close() rtpengine.StreamStats {
	e.hosts.close()
	e.dropRequest()
	if e.closed = true; e.stream != nil {
		e.totals, e.stream = new(e.stream.Close()), nil
	}
	if e.totals == nil {
		return rtpengine.StreamStats{}
	}
	return *e.totals
}
