// Package amr checks AMR and AMR-WB in the storage format of RFC 4867 section 5,
// and has ffmpeg encode them.
package amr

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
)

// Signature begins the magic number of every kind of AMR file.
const Signature = "#!AMR"

// Codec is Narrow or Wide. It adds to a descriptor what files and ffmpeg need.
type Codec struct {
	*codec.Descriptor
	Magic string
	// Row is its place in the table of codecs.
	Row uint8
	// ModesByUse are the speech modes, those that networks use most first.
	ModesByUse []int
	// SafeModes are those of ModesByUse in which ffmpeg can be given any sound. libvo_amrwbenc's
	// mode 3 turns some steady tones into a blast at full scale.
	SafeModes []int

	encoder  string // ffmpeg's
	bitRates []int  // by mode
}

// The codecs.
var (
	Narrow = &Codec{
		Descriptor: codec.Of[uint8](codec.AMR), Magic: "#!AMR\n",
		Row:        codec.AMR,
		ModesByUse: []int{7, 4, 2, 0, 5, 6, 3, 1}, SafeModes: []int{7, 4, 2, 0, 5, 6, 3, 1},
		encoder: "libopencore_amrnb", bitRates: []int{4750, 5150, 5900, 6700, 7400, 7950, 10200, 12200},
	}
	Wide = &Codec{
		Descriptor: codec.Of[uint8](codec.AMRWB), Magic: "#!AMR-WB\n",
		Row:        codec.AMRWB,
		ModesByUse: []int{2, 8, 1, 0, 4, 7, 5, 6, 3}, SafeModes: []int{2, 8, 1, 0, 4, 7, 5, 6},
		encoder: "libvo_amrwbenc", bitRates: []int{6600, 8850, 12650, 14250, 15850, 18250, 19850, 23050, 23850},
	}
)

// Of returns nil for a row of the table of codecs that is neither.
func Of(row uint8) *Codec {
	switch row {
	case Narrow.Row:
		return Narrow
	case Wide.Row:
		return Wide
	}
	return nil
}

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
	modes, err := c.Scan(frames)
	if bad, ok := errors.AsType[codec.FrameTypeError](err); ok {
		return nil, fmt.Errorf("its frame %d has type %d, which %s does not allow", bad.Frame+1, bad.Type, c.Name)
	}
	if short, ok := errors.AsType[codec.CutShortError](err); ok {
		return nil, fmt.Errorf("it is cut short: frame %d has %d of its %d bytes", short.Frame+1, short.Have, short.Want)
	}
	if modes == 0 {
		return nil, errors.New("it holds no audio")
	}
	return &File{Codec: c, Frames: frames, Modes: uint16(modes), Length: c.Length(frames)}, nil
}
