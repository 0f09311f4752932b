package soak

import (
	"bytes"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pion/rtp"
)

const (
	frameSize  = 160
	packetTime = 20 * time.Millisecond
	stampSize  = 16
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

// stamp is what a frame says of itself.
type stamp struct {
	prompt  uint16
	version uint32
	frame   uint16
}

var silentFrame = bytes.Repeat([]byte{0xFF}, frameSize)

// appendFrame writes four bits in each sample, as quiet noise.
func (s stamp) appendFrame(audio []byte) []byte {
	if s.prompt == 0 {
		return append(audio, silentFrame...)
	}
	bits := uint64(s.prompt)<<48 | uint64(s.version)<<16 | uint64(s.frame)
	for i := range frameSize {
		audio = append(audio, 0x40|byte(i%2)<<7|byte(bits>>(i%stampSize*4))&0xF)
	}
	return audio
}

func readStamp(payload []byte) stamp {
	var bits uint64
	for i, sample := range payload[:min(len(payload), stampSize)] {
		bits |= uint64(sample&0xF) << (i * 4)
	}
	return stamp{prompt: uint16(bits >> 48), version: uint32(bits >> 16), frame: uint16(bits)}
}

// nextVersion returns the file's new content.
func (p *prompt) nextVersion() (audio []byte) {
	version := p.written.Add(1)
	for frame := range p.frames {
		audio = stamp{p.id, version, uint16(frame)}.appendFrame(audio)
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

// recital is the packets of a built-in prompt in one codec, as the first call to reach each had it.
type recital struct {
	step     uint32 // of the timestamp
	payloads [][]byte
	// length is that of the first call to end.
	length int
}

// versions is the range that a call may hear of a prompt.
type versions struct{ oldest, newest uint32 }

// ear follows the RTP of one call. It expects either parts or a recital.
type ear struct {
	parts   []part
	recital *recital
	allowed map[*prompt]versions

	packets     int
	part, frame int // what is due next
	last        rtp.Header
	arrived     time.Duration
	astray      bool // its payloads have gone wrong, which is said once
}

func newEar(parts []part, r *recital) ear {
	e := ear{parts: parts, recital: r, allowed: map[*prompt]versions{}}
	for _, p := range parts {
		e.allowed[p.prompt] = versions{oldest: p.loaded.Load()}
	}
	return e
}

// hearing is the verdict on one packet.
type hearing struct {
	fault    fault
	detail   string
	interval time.Duration // since the last packet; zero after a pause
}

func (e *ear) hear(packet *rtp.Packet, at time.Duration) (h hearing) {
	step := uint32(frameSize)
	if e.recital != nil {
		step = e.recital.step
	}
	ahead := int32(packet.Timestamp - e.last.Timestamp - step)
	mayPause := e.frame == 0 && e.part < len(e.parts) && e.parts[e.part].awaited
	switch {
	case e.packets == 0:
		for p, v := range e.allowed {
			e.allowed[p] = versions{v.oldest, p.written.Load()}
		}
	case packet.SSRC != e.last.SSRC || packet.SequenceNumber != e.last.SequenceNumber+1:
		h.fault, e.astray = lostPacket, true
		h.detail = fmt.Sprintf("%x/%d after %x/%d", packet.SSRC, packet.SequenceNumber, e.last.SSRC, e.last.SequenceNumber)
	case ahead == 0:
		h.interval = at - e.arrived
	case ahead > 0 && packet.Marker && mayPause:
	default:
		h.fault, h.interval = wrongTimestamp, at-e.arrived
		// AMR has no marker but at the start of a talkspurt.
		if ahead > 0 && (packet.Marker || e.recital != nil) {
			h.fault = skippedTime
		}
		h.detail = fmt.Sprintf("by %d, %v after packet %d", ahead, h.interval, e.packets)
	}
	if !e.astray {
		if err := e.follow(packet); err != nil {
			h.fault, h.detail, e.astray = wrongAudio, fmt.Sprintf("packet %d: %v", e.packets, err), true
		}
	}
	e.packets, e.last, e.arrived = e.packets+1, packet.Header, at
	return h
}

func (e *ear) follow(packet *rtp.Packet) error {
	if r := e.recital; r != nil {
		if e.packets == len(r.payloads) {
			r.payloads = append(r.payloads, bytes.Clone(packet.Payload))
		}
		if !bytes.Equal(packet.Payload, r.payloads[e.packets]) {
			return fmt.Errorf("got %x, and other calls %x", packet.Payload, r.payloads[e.packets])
		}
		return nil
	}
	got := readStamp(packet.Payload)
	if e.part == len(e.parts) {
		return fmt.Errorf("got %+v after the last prompt", got)
	}
	p := e.parts[e.part]
	allowed := e.allowed[p.prompt]
	want := stamp{p.id, min(max(got.version, allowed.oldest), allowed.newest), uint16(e.frame)}
	if packet.PayloadType != 0 || !bytes.Equal(packet.Payload, want.appendFrame(make([]byte, 0, frameSize))) {
		return fmt.Errorf("got %+v in type %d, want %+v of %s", got, packet.PayloadType, want, p.name)
	}
	e.allowed[p.prompt] = versions{want.version, want.version}
	if e.frame = (e.frame + 1) % p.frames; e.frame == 0 && !p.loops {
		e.part++
	}
	return nil
}

// missing says what an ended call has not heard: all of each prompt, and some of a loop.
func (e *ear) missing() error {
	if r := e.recital; r != nil {
		if r.length == 0 {
			r.length = e.packets
		}
		if e.packets == 0 || e.packets != r.length {
			return fmt.Errorf("%d packets, and other calls %d", e.packets, r.length)
		}
		return nil
	}
	if e.astray || e.part == len(e.parts) {
		return nil
	}
	before := 0
	for _, p := range e.parts[:e.part] {
		before += p.frames
	}
	if p := e.parts[e.part]; !p.loops || e.packets == before {
		return fmt.Errorf("it stopped before frame %d of %s", e.frame, p.name)
	}
	return nil
}
