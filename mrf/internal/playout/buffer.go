// Package playout carries received audio to a stream's pacer, with no decoding.
package playout

import (
	"sync/atomic"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	// jitterMargin is the least that the start of a talkspurt waits, so that later packets may be late.
	jitterMargin = 15 * time.Millisecond
	// maxDelay is the longest that audio waits, before it is dropped.
	maxDelay = 78 * time.Millisecond
	// catchUpAfter is how long more audio may wait than jitter calls for, before the excess is dropped.
	catchUpAfter = time.Second

	chunkSize   = 80 // 10 ms at 64 kbit/s, and more than any one frame
	chunkCount  = 64
	maxUnpacked = 1500
	maxMisorder = 100 // RFC 3550 §A.1

	firstDynamicType = 96 // RFC 3551 §3
	eventSize        = 4  // RFC 4733 §2.3
)

// Buffer is the Sink and the Source of one stream, which then echoes its peer. It cuts the
// peer's packets into frames, so the two packet times may differ. It allocates nothing and takes
// no lock. The zero value is ready.
type Buffer struct {
	format rtpengine.Format
	codec  *codec.Descriptor
	params codec.Params

	// A ring that Packet writes and NextPayload reads.
	chunks        [chunkCount]chunk
	written, read atomic.Uint32

	last     lastPacket        // Packet's own
	unpacked [maxUnpacked]byte // Packet's own
	flowing  bool              // NextPayload's own: the last frame that it took is followed at once
	behind   time.Duration     // NextPayload's own: how long there has been an excess
}

// chunk is frames of one packet and of one kind.
type chunk struct {
	due      time.Duration // the packet's arrival, and the chunk's offset in it
	grain    time.Duration // the peer's packets begin a multiple of this after the chunk
	afterGap bool          // it does not follow the chunk before
	frames   []byte        // those still unread, in space
	space    [chunkSize]byte
}

type lastPacket struct {
	seen          bool
	ssrc          uint32
	sequence      uint16
	nextTimestamp uint32
}

// SetFormat drops what waits in another format.
func (b *Buffer) SetFormat(f rtpengine.Format) {
	if b.codec != nil && f == b.format {
		return
	}
	b.format, b.codec = f, codec.Of(f.Codec)
	b.params = codec.Params{OctetAligned: f.OctetAligned, Modes: codec.ModeSet(f.Modes)}
	b.read.Store(b.written.Load())
	b.last, b.flowing = lastPacket{}, false
}

// Packet drops what is repeated, out of order, not in the format, or more than there is room for.
func (b *Buffer) Packet(header *rtp.Header, payload []byte, at time.Duration) {
	sameSource := b.last.seen && header.SSRC == b.last.ssrc
	if !b.mayBeAudio(header.PayloadType, payload) || sameSource && b.last.sequence-header.SequenceNumber < maxMisorder {
		return
	}
	size, err := b.codec.Unpack(b.unpacked[:], payload, b.params)
	if err != nil {
		return
	}
	frames := b.unpacked[:size]
	if modes, err := b.codec.Scan(frames); err != nil || modes&^b.codec.Allowed(b.params) != 0 {
		return
	}
	queued := b.enqueue(frames, at, !sameSource || header.Timestamp != b.last.nextTimestamp)
	units := uint32(queued * time.Duration(b.codec.ClockRate) / time.Second)
	b.last = lastPacket{seen: true, ssrc: header.SSRC, sequence: header.SequenceNumber, nextTimestamp: header.Timestamp + units}
}

// mayBeAudio allows for a peer that sends under the number of our offer, having answered with
// another (RFC 3264 §5.1). The codec's framing then tells its payloads from others.
func (b *Buffer) mayBeAudio(payloadType uint8, payload []byte) bool {
	return payloadType == b.format.PayloadType ||
		payloadType >= firstDynamicType && b.codec.Framing != nil && len(payload) > eventSize
}

// enqueue returns the length of the frames that there was room for.
func (b *Buffer) enqueue(frames []byte, arrival time.Duration, afterGap bool) (offset time.Duration) {
	length, next := b.codec.Length(frames), b.written.Load()
	for ; len(frames) > 0 && next-b.read.Load() < chunkCount; next++ {
		size := b.codec.FirstFrame(frames).Size
		if b.codec.Framing == nil {
			size = min(len(frames), chunkSize/size*size)
		}
		c := &b.chunks[next%chunkCount]
		c.due, c.grain, c.afterGap = arrival+offset, gcd(length, offset), afterGap && offset == 0
		c.frames, frames = append(c.space[:0], frames[:size]...), frames[size:]
		offset += b.codec.Length(c.frames)
	}
	b.written.Store(next)
	return offset
}

// NextPayload gives nothing while the peer sends nothing, and never ends.
func (b *Buffer) NextPayload(dst []byte, at time.Duration) (n int, end bool) {
	b.catchUp(at)
	out, filled := dst[:0], time.Duration(0)
	for filled < b.format.PacketTime {
		c := b.oldest(at)
		if c == nil || !b.flowing && at-c.due < jitterMargin {
			b.flowing = false
			break
		}
		if !b.flowing {
			out, filled = b.padBefore(c, out, filled, at)
		}
		taken := c.frames[:b.codec.Offset(c.frames, b.format.PacketTime-filled)]
		length := b.codec.Length(taken)
		out, filled = append(out, taken...), filled+length
		c.due, c.grain, c.afterGap = c.due+length, gcd(c.grain, length), false
		if c.frames = c.frames[len(taken):]; len(c.frames) == 0 {
			b.read.Add(1)
		}
	}
	return len(out), false
}

// catchUp takes back the delay that a burst or a fast clock has added, which a peer that never
// pauses would otherwise keep.
func (b *Buffer) catchUp(now time.Duration) {
	hasExcess := func() bool {
		c := b.oldest(now)
		return c != nil && now-c.due > jitterMargin+b.format.PacketTime
	}
	if !hasExcess() {
		b.behind = 0
	} else if b.behind += b.format.PacketTime; b.behind >= catchUpAfter {
		for b.behind, b.flowing = 0, false; hasExcess(); {
			b.read.Add(1)
		}
	}
}

// oldest returns the next chunk that has not waited too long, or nil.
func (b *Buffer) oldest(now time.Duration) *chunk {
	for ; b.read.Load() != b.written.Load(); b.read.Add(1) {
		c := &b.chunks[b.read.Load()%chunkCount]
		tooLate := now-c.due > maxDelay
		b.flowing = b.flowing && !tooLate && !c.afterGap
		if !tooLate {
			return c
		}
	}
	return nil
}

// padBefore puts silence before the start of a talkspurt. That places it in the packet so that
// each later packet of ours finds its audio, which waiting for a full packet would do at twice the delay.
func (b *Buffer) padBefore(c *chunk, out []byte, filled, now time.Duration) ([]byte, time.Duration) {
	first := b.codec.FirstFrame(c.frames)
	if first.Kind != codec.Speech {
		return out, filled
	}
	grain := gcd(c.grain, b.format.PacketTime)
	sure := (now - c.due - jitterMargin).Truncate(grain) + grain
	for ; filled < b.format.PacketTime-sure; filled += b.codec.FrameTime {
		out = append(out, b.codec.Silence[first.Mode]...)
	}
	b.flowing = true
	return out, filled
}

func gcd(a, b time.Duration) time.Duration {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
