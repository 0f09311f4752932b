// Package amr checks AMR and AMR-WB in the storage format of RFC 4867 section 5,
// and has ffmpeg encode them.
package amr

import (
	"bytes"
	"errors"
	"fmt"
	"time"
)

// FrameTime is the length of every frame.
const FrameTime = 20 * time.Millisecond

// Signature begins the magic number of every kind of AMR file.
const Signature = "#!AMR"

// Codec is Narrow or Wide.
type Codec struct {
	Name  string
	Magic string
	Rate  int // Hz
	// Modes are the speech modes, those that networks use most first.
	Modes []int
	// SafeModes are those of Modes in which ffmpeg can be given any sound. libvo_amrwbenc's
	// mode 3 turns some steady tones into a blast at full scale.
	SafeModes []int

	encoder  string // ffmpeg's
	bitRates []int  // by mode
	// sizes gives a frame's bytes with its header, by frame type; 0 for a type that is not allowed.
	sizes [16]int
}

// CommonModes is how many of a codec's Modes are in wide use.
const CommonModes = 4

// The codecs.
var (
	Narrow = &Codec{
		Name: "AMR", Magic: "#!AMR\n", Rate: 8000,
		Modes: []int{7, 4, 2, 0, 5, 6, 3, 1}, SafeModes: []int{7, 4, 2, 0, 5, 6, 3, 1},
		encoder: "libopencore_amrnb", bitRates: []int{4750, 5150, 5900, 6700, 7400, 7950, 10200, 12200},
		sizes: [16]int{13, 14, 16, 18, 20, 21, 27, 32, 6, 15: 1},
	}
	Wide = &Codec{
		Name: "AMR-WB", Magic: "#!AMR-WB\n", Rate: 16000,
		Modes: []int{2, 8, 1, 0, 4, 7, 5, 6, 3}, SafeModes: []int{2, 8, 1, 0, 4, 7, 5, 6},
		encoder: "libvo_amrwbenc", bitRates: []int{6600, 8850, 12650, 14250, 15850, 18250, 19850, 23050, 23850},
		sizes: [16]int{18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 14: 1, 15: 1},
	}
)

// FrameSize returns the bytes of a frame of a speech mode, with its header.
func (c *Codec) FrameSize(mode int) int { return c.sizes[mode] }

// FrameCount returns how many frames hold audio of that length.
func FrameCount(length time.Duration) int { return int((length + FrameTime - 1) / FrameTime) }

// File is a valid single-channel file.
type File struct {
	Codec  *Codec
	Frames []byte // all that follows the magic number
	Modes  uint16 // bit n is set if a frame has speech mode n
	Length time.Duration
}

// Parse checks a file. The result shares its bytes.
func Parse(content []byte) (*File, error) {
	for _, c := range []*Codec{Narrow, Wide} {
		if frames, ok := bytes.CutPrefix(content, []byte(c.Magic)); ok {
			return c.parse(frames)
		}
	}
	if bytes.HasPrefix(content, []byte("#!AMR_MC")) || bytes.HasPrefix(content, []byte("#!AMR-WB_MC")) {
		return nil, errors.New("it is multi-channel AMR; only single-channel files are played")
	}
	return nil, errors.New("its AMR header is broken or cut short")
}

func (c *Codec) parse(frames []byte) (*File, error) {
	f := &File{Codec: c, Frames: frames}
	for number := 1; len(frames) > 0; number++ {
		frameType := int(frames[0] >> 3 & 15)
		size := c.sizes[frameType]
		switch {
		case size == 0:
			return nil, fmt.Errorf("its frame %d has type %d, which %s does not allow", number, frameType, c.Name)
		case size > len(frames):
			return nil, fmt.Errorf("it is cut short: frame %d has %d of its %d bytes", number, len(frames), size)
		case frameType < len(c.Modes):
			f.Modes |= 1 << frameType
		}
		f.Length += FrameTime
		frames = frames[size:]
	}
	if f.Modes == 0 {
		return nil, errors.New("it holds no audio")
	}
	return f, nil
}
