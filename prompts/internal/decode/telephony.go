package decode

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"time"

	"github.com/ims-mrf/mrf/internal/chore"
)

// telephony is a headerless encoding that ffmpeg decodes. It would decode any bytes at all, so we check them first.
type telephony struct {
	name    string
	options []string // tell ffmpeg the format
	// frames returns what to decode, or why the bytes are not this encoding. It is nil if any bytes may be.
	frames func(stored *io.SectionReader, maxLength time.Duration) (io.Reader, error)
}

var (
	gsm  = &telephony{"GSM", []string{"-f", "gsm"}, gsmFrames}
	g729 = &telephony{"G.729", []string{"-f", "g729"}, g729Frames}
	g723 = &telephony{"G.723.1", []string{"-f", "g723_1"}, g723Frames}
)

func (t *telephony) String() string { return t.name }

func (t *telephony) open(in input, b body) (audio *Audio, err error) {
	// ffmpeg takes a last packet that is smaller than the others for damage.
	job := conversion{options: t.options, stream: b, lenient: true}
	if t.frames != nil {
		if job.stream, err = t.frames(b.SectionReader, in.maxLength); err != nil {
			return nil, err
		}
	}
	if audio, err = in.convert(job); err != nil {
		return nil, err
	}
	audio.Rate = b.rate
	return audio, nil
}

var errPartOfFrame = errors.New("it is cut short: it ends in the middle of a frame")

// countFrames returns how many whole frames there are, and how many of them fail a test.
func countFrames(stored *io.SectionReader, size int, valid func(frame []byte) bool) (all, invalid int64) {
	r, frame := bufio.NewReader(io.NewSectionReader(stored, 0, stored.Size())), make([]byte, size)
	var pace chore.Pace
	for ; ; all++ {
		pace.Yield()
		if _, err := io.ReadFull(r, frame); err != nil {
			return all, invalid
		}
		if !valid(frame) {
			invalid++
		}
	}
}

// gsmFrames checks the signature that begins each frame (RFC 3551 §4.5.8.1).
func gsmFrames(stored *io.SectionReader, _ time.Duration) (io.Reader, error) {
	const size, signature = 33, 0xD
	all, invalid := countFrames(stored, size, func(frame []byte) bool { return frame[0]>>4 == signature })
	switch {
	case invalid > 0:
		return nil, fmt.Errorf("it is damaged, or is not GSM 06.10: %d of its %d frames lack the signature", invalid, all)
	case stored.Size()%size != 0:
		return nil, errPartOfFrame
	}
	return stored, nil
}

// g729Frames checks the parity bit of the pitch delay (RFC 3551 §4.5.6), which other bytes fail half of the time.
func g729Frames(stored *io.SectionReader, _ time.Duration) (io.Reader, error) {
	const size, comfortNoiseSize = 10, 2
	all, invalid := countFrames(stored, size, func(frame []byte) bool {
		erased := len(bytes.Trim(frame, "\x00")) == 0
		return erased || (bits.OnesCount8(frame[2]&0x3F)+int(frame[3]>>5&1))%2 == 1
	})
	switch rest := stored.Size() % size; {
	case invalid > all/5:
		return nil, fmt.Errorf("it is damaged, or is not G.729 in frames of 10 bytes: %d of its %d frames fail their parity check", invalid, all)
	case rest != 0 && rest != comfortNoiseSize:
		return nil, errPartOfFrame
	}
	return io.NewSectionReader(stored, 0, all*size), nil
}

// g723Sizes are those of a frame by its first two bits (RFC 3551 §4.5.3).
var g723Sizes = [4]int{24, 20, 4, 1}

// g723Frames takes frames back to back, or in Asterisk's packets.
func g723Frames(stored *io.SectionReader, maxLength time.Duration) (io.Reader, error) {
	const frameTime, largestPacket = 30 * time.Millisecond, asteriskHeaderSize + 24
	if stored.Size() > int64(maxLength/frameTime+1)*largestPacket {
		return nil, TooLong(maxLength)
	}
	frames := bytesAt(stored, 0, int(stored.Size()))
	if isAsteriskPacket(frames) {
		packets := frames
		for frames = frames[:0]; isAsteriskPacket(packets); {
			end := asteriskHeaderSize + int(binary.BigEndian.Uint16(packets[4:]))
			if end > len(packets) {
				break
			}
			frames, packets = append(frames, packets[asteriskHeaderSize:end]...), packets[end:]
		}
		if len(packets) > 0 {
			return nil, errors.New("it is cut short or damaged: it does not end with a whole packet of G.723.1")
		}
	}
	// An encoder keeps to one of the two bit rates for long, and other bytes would change it at random.
	var count, changes, speech, end int
	for ; end < len(frames); count++ {
		size := g723Sizes[frames[end]&3]
		if size >= g723Sizes[1] {
			if speech != 0 && size != speech {
				changes++
			}
			speech = size
		}
		end += size
	}
	switch {
	case changes > 1+count/10:
		return nil, errors.New("it is damaged, or is not G.723.1: the sizes of its frames make no sense")
	case end > len(frames):
		return nil, errPartOfFrame
	}
	return bytes.NewReader(frames), nil
}

// asteriskHeaderSize is that of a delay in 32 bits and a length in 16, both big-endian.
const asteriskHeaderSize = 6

func isAsteriskPacket(b []byte) bool {
	const maxLength = 1024
	if len(b) <= asteriskHeaderSize || binary.BigEndian.Uint16(b) != 0 {
		return false
	}
	length := int(binary.BigEndian.Uint16(b[4:]))
	return length >= g723Sizes[b[asteriskHeaderSize]&3] && length <= maxLength
}

// undecodable is an encoding that we can only name.
type undecodable string

func (u undecodable) String() string { return string(u) }

func (u undecodable) open(input, body) (*Audio, error) {
	return nil, fmt.Errorf("it is in %v, which is not decoded here: convert it to WAV with the program that wrote it", u)
}
