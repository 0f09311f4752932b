package prompts

import (
	"cmp"
	"iter"

	"github.com/ims-mrf/mrf/internal/codec"
)

// Codec is an encoding in which a prompt is played.
type Codec uint8

// The codecs. G.711 and G.722 audio is 8000 bytes a second and may be cut at any byte.
const (
	PCMU  Codec = codec.PCMU  // G.711 mu-law
	PCMA  Codec = codec.PCMA  // G.711 A-law
	G722  Codec = codec.G722  // G.722 at 64 kbit/s
	AMR   Codec = codec.AMR   // in 20 ms frames; see [Prompt.Frames]
	AMRWB Codec = codec.AMRWB // likewise
	G729  Codec = codec.G729  // in 10 ms frames, each a zero and its 10 bytes; only where libbcg729 is installed
)

const codecCount = codec.Count

// String returns the codec's name in SDP.
func (c Codec) String() string { return codec.Name(c) }

// codecSet has bit c set for each Codec c in it.
type codecSet uint32

const allCodecs codecSet = 1<<codecCount - 1

// setOf takes no codecs to mean all.
func setOf(codecs []Codec) (set codecSet) {
	for _, c := range codecs {
		set |= 1 << c
	}
	return cmp.Or(set&allCodecs, allCodecs)
}

// available leaves out G.729 unless its library is here. AMR has other sources.
func (s codecSet) available() codecSet {
	if s.has(G729) && codec.Of(G729).CheckLive() != nil {
		return s &^ (1 << G729)
	}
	return s
}

func (s codecSet) has(c Codec) bool { return s&(1<<c) != 0 }

func (s codecSet) all() iter.Seq[Codec] {
	return func(yield func(Codec) bool) {
		for c := range Codec(codecCount) {
			if s.has(c) && !yield(c) {
				return
			}
		}
	}
}

// allowed returns those of the modes that the codec has. One that has no choice allows its only one.
func (c Codec) allowed(modes uint16) codec.ModeSet {
	d := codec.Of(c)
	if !d.Multirate() {
		return d.Modes()
	}
	return d.Modes() & codec.ModeSet(modes)
}

const anyMode = ^uint16(0)
