package siptest

import (
	"bytes"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/rtpengine"
)

// sound is audio that a payload may hold.
type sound struct {
	name  string
	audio rtpengine.Audio
}

// position is a place in a sound. The zero value is in none.
type position struct {
	sound
	offset time.Duration
}

// excerpt is a stretch of one packet that comes from one sound, or is Silence or Unknown.
type excerpt struct {
	name   string
	length time.Duration
}

// recognizer finds sounds in the payloads of consecutive packets of one format. It reads across
// packets, since one alone cannot tell two tones apart, nor a pause from the quiet of a ringback.
type recognizer struct {
	format rtpengine.Format
	codec  *codec.Descriptor
	frames []byte // the payloads, back to back, as stored frames
	ends   []int  // the offset at which each packet ends
}

func newRecognizer(format rtpengine.Format) *recognizer {
	return &recognizer{format: format, codec: codec.Of(format.Codec)}
}

// add takes in the next packet's payload.
func (r *recognizer) add(payload []byte) error {
	var frames [2 * codec.MaxPayloadSize]byte
	size, err := r.codec.Unpack(frames[:], payload, codec.Params{OctetAligned: r.format.OctetAligned})
	r.frames = append(r.frames, frames[:size]...)
	r.ends = append(r.ends, len(r.frames))
	return err
}

// excerpts divides each packet among the sounds, and returns where the last one ends. A sound is
// looked for from its start, but the first packet may also go on from resume.
func (r *recognizer) excerpts(sounds []sound, resume position) (byPacket [][]excerpt, at position) {
	stored := make([][]byte, len(sounds))
	for i, s := range sounds {
		stored[i] = s.audio.Payload(r.format)
	}
	byPacket = make([][]excerpt, len(r.ends))
	for offset := 0; offset < len(r.frames); {
		size := 0
		if offset == 0 && resume.audio != nil {
			whole := resume.audio.Payload(r.format)
			size, at = r.match(0, whole[r.codec.Offset(whole, resume.offset):]), resume
		}
		for i, s := range sounds {
			// Silence alone does not show which sound has begun.
			if n := r.match(offset, stored[i]); n > 0 && n >= size && !r.isSilent(r.frames[offset:offset+n]) {
				size, at = n, position{sound: s}
			}
		}
		if size == 0 {
			size, at = r.codec.FirstFrame(r.frames[offset:]).Size, position{sound: sound{name: Unknown}}
			if r.isSilent(r.frames[offset : offset+size]) {
				at.name = Silence
			}
		}
		at.offset += r.assign(byPacket, at.name, offset, offset+size)
		offset += size
	}
	return byPacket, at
}

// assign adds the frames from start to end to the packets that hold them, and returns their length.
func (r *recognizer) assign(byPacket [][]excerpt, name string, start, end int) (total time.Duration) {
	for packet, _ := slices.BinarySearch(r.ends, start+1); start < end; packet++ {
		next := min(end, r.ends[packet])
		length, found := r.codec.Length(r.frames[start:next]), byPacket[packet]
		if last := len(found) - 1; last >= 0 && found[last].name == name {
			found[last].length += length
		} else {
			byPacket[packet] = append(found, excerpt{name, length})
		}
		start, total = next, total+length
	}
	return total
}

// match returns how many bytes of audio the frames hold from an offset on. A sound breaks off
// only where a packet ends or its padding begins: any more that is alike is so by chance.
func (r *recognizer) match(offset int, audio []byte) int {
	rest, size := r.frames[offset:], 0
	if bytes.HasPrefix(rest, audio) {
		return len(audio)
	}
	for size < len(rest) {
		next := size + r.codec.FirstFrame(rest[size:]).Size
		if !bytes.HasPrefix(audio[size:], rest[size:next]) {
			break
		}
		size = next
	}
	packet, isEnd := slices.BinarySearch(r.ends, offset+size)
	switch {
	case size == 0 || isEnd || r.isSilent(r.frames[offset+size:r.ends[packet]]):
		return size
	case packet == 0:
		return 0
	}
	return max(0, r.ends[packet-1]-offset)
}

func (r *recognizer) isSilent(frames []byte) bool {
	for len(frames) > 0 {
		frame := r.codec.FirstFrame(frames)
		if !bytes.HasPrefix(frames, r.codec.Silence[frame.Mode]) {
			return false
		}
		frames = frames[frame.Size:]
	}
	return true
}
