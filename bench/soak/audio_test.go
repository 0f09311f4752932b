package soak

import (
	"bytes"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/bench/internal/song"
)

const (
	frameSize  = song.FrameSize
	packetTime = 20 * time.Millisecond
)

// prompt is a file of PCMU, which the server sends byte for byte. Each frame of it says which
// prompt, version and frame it is.
type prompt struct {
	name   string
	id     uint16 // zero is silence
	frames int
	// written is the newest version, and loaded the newest that the server is known to have.
	written, loaded atomic.Uint32
}

// nextVersion returns the file's new content.
func (p *prompt) nextVersion() (audio []byte) {
	version := p.written.Add(1)
	for frame := range p.frames {
		audio = song.Stamp{Prompt: p.id, Version: version, Frame: uint16(frame)}.AppendFrame(audio)
	}
	return audio
}

// part is one prompt of those that a call hears in turn.
type part struct {
	*prompt
	loops bool
	// awaited says that it starts on a response from the callee, so a pause may come first.
	awaited bool
}

// baseline is the packets of a built-in prompt in one codec, as the first call to reach each had it.
type baseline struct {
	step     uint32 // of the timestamp
	payloads [][]byte
	// length is that of the first call to end.
	length int
}

// versions is the range that a call may hear of a prompt.
type versions struct{ oldest, newest uint32 }

// verifier follows the RTP of one call. It expects either parts or a baseline.
type verifier struct {
	parts    []part
	baseline *baseline
	allowed  map[*prompt]versions

	packets     int
	part, frame int // what is due next
	last        rtp.Header
	arrived     time.Duration
	diverged    bool // its payloads have gone wrong, which is said once
}

func newVerifier(parts []part, b *baseline) verifier {
	v := verifier{parts: parts, baseline: b, allowed: map[*prompt]versions{}}
	for _, p := range parts {
		v.allowed[p.prompt] = versions{oldest: p.loaded.Load()}
	}
	return v
}

// verdict is what was found in one packet.
type verdict struct {
	fault    fault
	detail   string
	interval time.Duration // since the last packet; zero after a pause
}

func (v *verifier) check(packet *rtp.Packet, at time.Duration) (found verdict) {
	step := uint32(frameSize)
	if v.baseline != nil {
		step = v.baseline.step
	}
	ahead := int32(packet.Timestamp - v.last.Timestamp - step)
	mayPause := v.frame == 0 && v.part < len(v.parts) && v.parts[v.part].awaited
	switch {
	case v.packets == 0:
		for p, known := range v.allowed {
			v.allowed[p] = versions{known.oldest, p.written.Load()}
		}
	case packet.SSRC != v.last.SSRC || packet.SequenceNumber != v.last.SequenceNumber+1:
		found.fault, v.diverged = lostPacket, true
		found.detail = fmt.Sprintf("%x/%d after %x/%d", packet.SSRC, packet.SequenceNumber, v.last.SSRC, v.last.SequenceNumber)
	case ahead == 0:
		found.interval = at - v.arrived
	case ahead > 0 && packet.Marker && mayPause:
	default:
		found.fault, found.interval = wrongTimestamp, at-v.arrived
		// AMR has no marker but at the start of a talkspurt.
		if ahead > 0 && (packet.Marker || v.baseline != nil) {
			found.fault = skippedTime
		}
		found.detail = fmt.Sprintf("by %d, %v after packet %d", ahead, found.interval, v.packets)
	}
	if !v.diverged {
		if err := v.follow(packet); err != nil {
			found.fault, found.detail, v.diverged = wrongAudio, fmt.Sprintf("packet %d: %v", v.packets, err), true
		}
	}
	v.packets, v.last, v.arrived = v.packets+1, packet.Header, at
	return found
}

func (v *verifier) follow(packet *rtp.Packet) error {
	if b := v.baseline; b != nil {
		if v.packets == len(b.payloads) {
			b.payloads = append(b.payloads, bytes.Clone(packet.Payload))
		}
		if !bytes.Equal(packet.Payload, b.payloads[v.packets]) {
			return fmt.Errorf("got %x, and other calls %x", packet.Payload, b.payloads[v.packets])
		}
		return nil
	}
	got := song.ReadStamp(packet.Payload)
	if v.part == len(v.parts) {
		return fmt.Errorf("got %+v after the last prompt", got)
	}
	p := v.parts[v.part]
	allowed := v.allowed[p.prompt]
	want := song.Stamp{Prompt: p.id, Version: min(max(got.Version, allowed.oldest), allowed.newest), Frame: uint16(v.frame)}
	if packet.PayloadType != 0 || !want.Is(packet.Payload) {
		return fmt.Errorf("got %+v in type %d, want %+v of %s", got, packet.PayloadType, want, p.name)
	}
	v.allowed[p.prompt] = versions{want.Version, want.Version}
	if v.frame = (v.frame + 1) % p.frames; v.frame == 0 && !p.loops {
		v.part++
	}
	return nil
}

// missing says what an ended call has not heard: all of each prompt, and some of a loop.
func (v *verifier) missing() error {
	if b := v.baseline; b != nil {
		if b.length == 0 {
			b.length = v.packets
		}
		if v.packets == 0 || v.packets != b.length {
			return fmt.Errorf("%d packets, and other calls %d", v.packets, b.length)
		}
		return nil
	}
	if v.diverged || v.part == len(v.parts) {
		return nil
	}
	before := 0
	for _, p := range v.parts[:v.part] {
		before += p.frames
	}
	if p := v.parts[v.part]; !p.loops || v.packets == before {
		return fmt.Errorf("it stopped before frame %d of %s", v.frame, p.name)
	}
	return nil
}
