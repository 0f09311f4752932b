package caller

import (
	"net/netip"
	"regexp"

	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/rtpengine"
)

// An Answerer's RTP ports lie above the server's default range. Those in use are passed over.
const firstVoicePort, lastVoicePort = 40000, 59999

// voice is the audio of an Answerer, shared by its calls.
type voice struct {
	addr       netip.Addr
	engine     *rtpengine.Engine // nil if there is no audio
	ulaw, alaw []byte
}

func newVoice(addr netip.Addr, audio []int16) (v *voice, err error) {
	v = &voice{addr: addr}
	if len(audio) == 0 {
		return v, nil
	}
	for _, sample := range audio {
		v.ulaw, v.alaw = append(v.ulaw, g711.EncodeUlawFrame(sample)), append(v.alaw, g711.EncodeAlawFrame(sample))
	}
	v.engine, err = rtpengine.New(rtpengine.Config{FirstPort: firstVoicePort, LastPort: lastVoicePort, Shards: 1})
	return v, err
}

// Payload implements rtpengine.Audio.
func (v *voice) Payload(format rtpengine.Format) []byte {
	if format.Codec == rtpengine.PCMA {
		return v.alaw
	}
	return v.ulaw
}

func (v *voice) newPlayer() *media.Endpoint {
	return media.NewEndpoint(media.Config{Open: v.open, Addresses: []netip.Addr{v.addr}, Notify: func(rtpengine.Event) {}})
}

func (v *voice) open(local netip.Addr, notify func(rtpengine.Event)) (media.Stream, error) {
	if v.engine == nil {
		return noStream{}, nil
	}
	return v.engine.Open(local, notify)
}

func (v *voice) speak(p *media.Endpoint) error {
	return p.Play(rtpengine.Program{Segments: []rtpengine.Segment{{Audio: v}}, Repeat: 1})
}

var directionLine = regexp.MustCompile(`(?m)^a=(sendrecv|sendonly|recvonly)\b`)

// direct makes an SDP say so if no audio will be sent or read (RFC 3264 section 5.1).
func (v *voice) direct(description []byte) []byte {
	if v.engine != nil {
		return description
	}
	return directionLine.ReplaceAllLiteral(description, []byte("a=inactive"))
}

func (v *voice) close() {
	if v.engine != nil {
		v.engine.Close()
	}
}

// noStream negotiates without a socket. It names the discard port, as 0 would refuse the stream.
type noStream struct{}

func (noStream) Port() uint16                 { return 9 }
func (noStream) Connect(rtpengine.Peer) error { return nil }
func (noStream) Play(rtpengine.Program) error { return nil }
func (noStream) Stop()                        {}
func (noStream) Close() rtpengine.StreamStats { return rtpengine.StreamStats{} }
