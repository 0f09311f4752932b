// Package player is the media end of one call: its offers and answers, and its RTP stream.
package player

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Stream is what a Player needs of an *rtpengine.Stream. Tests in fake time supply their own.
type Stream interface {
	Port() uint16
	Connect(rtpengine.Peer) error
	Play(rtpengine.Program) error
	Stop()
	Close() rtpengine.StreamStats
}

// Opener opens a stream, as rtpengine.Engine.Open does.
type Opener func(local netip.Addr, notify func(rtpengine.Event)) (Stream, error)

// Config says where a Player's media may come from.
type Config struct {
	Open Opener
	// Addresses are ours, best first. The first of the peer's family is used.
	Addresses []netip.Addr
	// Advertise is what SDP says in their place: the first of the same family, if any.
	Advertise    []netip.Addr
	Destinations Destinations
	Codecs       Codecs
	// Preconditions says that the peer may use them (RFC 3312).
	Preconditions bool
	// Notify gets the stream's events, in any goroutine.
	Notify func(rtpengine.Event)
}

// ErrMalformed marks an SDP that could not be read.
var ErrMalformed = errors.New("malformed SDP")

// ErrUnmeetable marks an offer with a precondition that we do not know.
var ErrUnmeetable = errors.New("the offer has a mandatory precondition other than qos")

// Player opens its port with the first offer or answer. Its errors are ErrMalformed, ErrUnmeetable,
// *sdp.Mismatch or rtpengine.ErrNoPorts, and leave the session as it was.
type Player struct {
	config Config
	stream Stream
	local  sdp.Local
	sounds []rtpengine.Audio
	choice sdp.Choice
	// waiting holds back RTP and RTCP for the peer's bearer. That stays ready until the peer moves.
	waiting, ready bool
	conditional    []byte // the peer's last offer with preconditions
	closed         bool
	stats          rtpengine.StreamStats
}

// New returns a Player with no port yet.
func New(config Config) *Player {
	p := &Player{config: config}
	p.local = sdp.Local{Codecs: config.Codecs.list(), Ranked: config.Codecs.ranked, Plays: p.hasSoundsIn}
	return p
}

// Describe answers an offer, first or later, and points the stream at its sender.
// Given nil, it makes an offer.
func (p *Player) Describe(offer []byte) ([]byte, error) {
	if offer == nil {
		return p.offer()
	}
	description, err := sdp.Parse(offer)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	choice, err := p.local.Select(description)
	if err != nil {
		return nil, err
	}
	bearer := sdp.Unconditional
	if p.config.Preconditions {
		bearer = sdp.BearerOf(offer, choice.Line)
	}
	if bearer == sdp.Unmeetable {
		return nil, ErrUnmeetable
	}
	// A stream that moves needs its resources anew (RFC 4032 section 4.1).
	moves := p.choice.Peer.RTP.IsValid() && choice.Peer.RTP != p.choice.Peer.RTP
	if err := p.connect(choice, bearer == sdp.Pending && (!p.ready || moves)); err != nil {
		return nil, err
	}
	answer := p.local.Answer(description, choice)
	if bearer != sdp.Unconditional {
		answer, p.conditional = sdp.AnswerPreconditions(offer, answer, choice.Line), offer
	}
	return answer, nil
}

func (p *Player) offer() ([]byte, error) {
	if err := p.local.CheckOffer(); err != nil {
		return nil, err
	}
	if err := p.open(p.config.Addresses[0].Is6()); err != nil {
		return nil, err
	}
	if p.waiting { // the peer must still confirm
		return sdp.AnswerPreconditions(p.conditional, p.local.Offer(), p.choice.Line), nil
	}
	return p.local.Offer(), nil
}

// Accept takes the answer to our offer, or to a repeat of our last description.
func (p *Player) Accept(answer []byte) error {
	description, err := sdp.Parse(answer)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	choice, err := p.local.Accept(description)
	if err != nil {
		return err
	}
	return p.connect(choice, p.waiting && sdp.BearerOf(answer, choice.Line) == sdp.Pending)
}

// Avoid keeps our offers off the payload types of what another source said in the dialog.
func (p *Player) Avoid(description []byte) {
	if parsed, err := sdp.Parse(description); err == nil {
		p.local.Avoid(parsed)
	}
}

func (p *Player) open(ipv6 bool) error {
	if p.closed {
		return rtpengine.ErrClosed
	}
	if p.stream != nil {
		return nil
	}
	for _, addr := range p.config.Addresses {
		if addr.Is6() != ipv6 {
			continue
		}
		stream, err := p.config.Open(addr, p.config.Notify)
		if err != nil {
			return err
		}
		p.stream, p.local.Addr, p.local.Port = stream, p.config.advertised(addr), stream.Port()
		return nil
	}
	return errFamily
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

func (p *Player) connect(choice sdp.Choice, wait bool) error {
	if err := p.config.Destinations.check(choice.Peer); err != nil {
		return err
	}
	if err := p.open(choice.IPv6); err != nil {
		return err
	}
	if choice.Peer.RTP.IsValid() && choice.IPv6 != p.local.Addr.Is6() {
		return errFamily
	}
	peer := choice.Peer
	if wait {
		peer.RTP, peer.RTCP = netip.AddrPort{}, netip.AddrPort{}
	}
	if err := p.stream.Connect(peer); err != nil {
		return undeliverable(err.Error())
	}
	p.choice, p.waiting, p.ready = choice, wait, !wait
	return nil
}

// IsWaiting reports that nothing is sent until the peer confirms its resources.
func (p *Player) IsWaiting() bool { return p.waiting }

// AssumeReady says that the peer has confirmed its resources in another dialog.
func (p *Player) AssumeReady() {
	if p.ready = true; p.waiting {
		_ = p.connect(p.choice, false) // if it fails, we go on waiting
	}
}

// WillPlay names, before the first Describe, sounds that the chosen codec must suit.
func (p *Player) WillPlay(segments ...rtpengine.Segment) {
	for _, segment := range segments {
		if segment.Audio != nil {
			p.sounds = append(p.sounds, segment.Audio)
		}
	}
}

func (p *Player) hasSoundsIn(format rtpengine.Format) bool {
	return !slices.ContainsFunc(p.sounds, func(sound rtpengine.Audio) bool { return len(sound.Payload(format)) == 0 })
}

// CanPlay reports whether the segments exist in the negotiated format, or there is none yet.
func (p *Player) CanPlay(segments ...rtpengine.Segment) bool {
	return p.Codec() == "" || !slices.ContainsFunc(segments, func(s rtpengine.Segment) bool {
		return s.Audio != nil && len(s.Audio.Payload(p.choice.Peer.Format)) == 0
	})
}

// Direction is ours, as last negotiated.
func (p *Player) Direction() sdp.Direction { return p.choice.Direction }

// Codec names the negotiated codec, or is empty if there is none yet.
func (p *Player) Codec() string {
	if p.choice.Peer.Format.PacketTime == 0 {
		return ""
	}
	return p.choice.Peer.Format.Codec.String()
}

// Play replaces what is playing. Until there is an answer it waits at its first sample.
func (p *Player) Play(program rtpengine.Program) error {
	if p.stream == nil {
		return rtpengine.ErrClosed
	}
	return p.stream.Play(program)
}

// Stop ends the audio and keeps the port.
func (p *Player) Stop() {
	if p.stream != nil {
		p.stream.Stop()
	}
}

// Close frees the port. It may be called again, and returns the same totals.
func (p *Player) Close() rtpengine.StreamStats {
	if p.closed = true; p.stream != nil {
		p.stats, p.stream = p.stream.Close(), nil
	}
	return p.stats
}
