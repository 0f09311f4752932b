package prompts

import (
	"cmp"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
)

// Codec is an encoding in which a prompt is kept.
type Codec uint8

// The codecs. G.711 and G.722 audio is 8000 bytes a second and may be cut at any byte.
const (
	PCMU  Codec = codec.PCMU  // G.711 mu-law
	PCMA  Codec = codec.PCMA  // G.711 A-law
	G722  Codec = codec.G722  // G.722 at 64 kbit/s
	AMR   Codec = codec.AMR   // in 20 ms frames; see [Prompt.Frames]
	AMRWB Codec = codec.AMRWB // likewise
)

const codecCount = codec.Count

// String returns the codec's name in SDP.
func (c Codec) String() string { return codec.Name(c) }

// codecSet has bit c set for each Codec c in it.
type codecSet uint8

const allCodecs codecSet = 1<<codecCount - 1

// setOf takes no codecs to mean all.
func setOf(codecs []Codec) (set codecSet) {
	for _, c := range codecs {
		set |= 1 << c
	}
	return cmp.Or(set&allCodecs, allCodecs)
}

func (s codecSet) has(c Codec) bool { return s&(1<<c) != 0 }

// Prompt is one version of a recording or tone. It never changes, so a call
// that holds it plays on whatever becomes of its file.
type Prompt struct {
	info Info
	// offered hides a codec that is kept only as the source of another.
	offered  codecSet
	encoded  [codecCount][]byte    // G.711 and G.722
	versions [codecCount][]version // AMR and AMR-WB, the best first
	lateG722 func() []byte         // stands for encoded[G722] in a built-in
}

// Info describes a prompt.
type Info struct {
	// Name finds the prompt: "sales/closed", "ja/transfer", "tone:jp/busy".
	Name string
	// File is the source's path under the folder, or "" for a built-in.
	File string
	// Format describes the source to a person: "WAV 16-bit, 44100 Hz, stereo".
	Format   string
	Duration time.Duration
	// Peak and RMS are the levels of what a caller hears, in dB relative to
	// full scale. Silence is -96.
	Peak, RMS float64
	// Unmeasured marks an AMR file that could not be decoded. Its Peak and RMS mean nothing.
	Unmeasured bool
	// Codecs are those that the prompt has now. Watch may add AMR and AMRWB to a later version.
	Codecs []Codec
	// Warnings name what is doubtful about a prompt that plays all the same.
	Warnings []string
}

// Encoded returns the whole prompt in the codec, or nil if it does not exist in it. For
// AMR and AMRWB it is Frames with every mode allowed. All calls share the bytes: do not change them.
func (p *Prompt) Encoded(c Codec) []byte {
	switch {
	case !p.offered.has(c):
		return nil
	case c == AMR || c == AMRWB:
		return p.Frames(c, anyMode)
	case c == G722 && p.lateG722 != nil:
		return p.lateG722()
	}
	return p.encoded[c]
}

// Info describes the prompt.
func (p *Prompt) Info() Info {
	info := p.info
	info.Warnings = slices.Clone(info.Warnings)
	for c := range Codec(codecCount) {
		if p.offered.has(c) && (p.encoded[c] != nil || p.versions[c] != nil || c == G722 && p.lateG722 != nil) {
			info.Codecs = append(info.Codecs, c)
		}
	}
	return info
}

func (p *Prompt) size() (bytes int64) {
	for c := range codecCount {
		bytes += int64(len(p.encoded[c]))
		for _, v := range p.versions[c] {
			bytes += int64(v.size)
		}
	}
	return bytes
}
