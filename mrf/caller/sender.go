package caller

import (
	"net/netip"
	"regexp"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/codec"

	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/rtpengine"
)

// An Answerer's RTP ports lie above the server's default range. Those in use are passed over.
const firstSenderPort, lastSenderPort = 40000, 59999

// sender is the audio of an Answerer, shared by its calls.
type sender struct {
	addr    netip.Addr
	engine  *rtpengine.Engine // nil if there is no audio
	encoded [codec.Count][]byte
}

func newSender(addr netip.Addr, audio []int16) (s *sender, err error) {
	s = &sender{addr: addr}
	if len(audio) == 0 {
		return s, nil
	}
	for _, c := range defaultCodecs {
		s.encoded[c] = codec.Of(c).NewEncoder().Encode(nil, audio)
	}
	s.engine, err = rtpengine.New(rtpengine.Config{FirstPort: firstSenderPort, LastPort: lastSenderPort, Shards: 1})
	return s, err
}

// Payload implements rtpengine.Audio.
func (s *sender) Payload(format rtpengine.Format) []byte { return s.encoded[format.Codec] }

func (s *sender) newPlayer() *media.Endpoint {
	return media.NewEndpoint(media.Config{Open: s.open, Addresses: []netip.Addr{s.addr}, SRTP: media.SRTPAllow, Notify: func(rtpengine.Event) {}})
}

func (s *sender) open(local netip.Addr, notify func(rtpengine.Event)) (media.Stream, error) {
	if s.engine == nil {
		return noStream{}, nil
	}
	return s.engine.Open(local, notify)
}

func (s *sender) play(p *media.Endpoint) error {
	return p.Play(rtpengine.Program{Segments: []rtpengine.Segment{{Audio: s}}, Repeat: 1})
}

var directionLine = regexp.MustCompile(`(?m)^a=(sendrecv|sendonly|recvonly)\b`)

// withDirection makes an SDP say so if no audio will be sent or read (RFC 3264 section 5.1).
func (s *sender) withDirection(description *sdp.Description) *sdp.Description {
	if s.engine != nil {
		return description
	}
	return sdp.New(directionLine.ReplaceAllLiteral(description.Bytes(), []byte("a=inactive")))
}

func (s *sender) close() {
	if s.engine != nil {
		s.engine.Close()
	}
}

// noStream negotiates without a socket. It names the discard port, as 0 would refuse the stream.
type noStream struct{}

func (noStream) Port() uint16                              { return 9 }
func (noStream) Connect(rtpengine.Peer) error              { return nil }
func (noStream) Play(rtpengine.Program) error              { return nil }
func (noStream) PlaySource(uint64, rtpengine.Source) error { return nil }
func (noStream) SetSink(rtpengine.Sink) error              { return nil }
func (noStream) PlayForwarded() error                      { return nil }
func (noStream) Forward(*rtp.Header, []byte)               {}
func (noStream) ForwardEvent(*rtp.Header, []byte, int)     {}
func (noStream) Stats() rtpengine.StreamStats              { return rtpengine.StreamStats{} }
func (noStream) Stop()                                     {}
func (noStream) IsBuffering() bool                         { return false }
func (noStream) AllowSpiral()                              {}
func (noStream) Close() rtpengine.StreamStats              { return rtpengine.StreamStats{} }
