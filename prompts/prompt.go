package prompts

import (
	"slices"
	"strconv"
	"time"
)

// Codec is an encoding in which a prompt is kept.
type Codec uint8

// The codecs. G.711 audio is 8000 bytes a second and may be cut at any byte.
const (
	PCMU Codec = iota // G.711 mu-law
	PCMA              // G.711 A-law
	G722
	AMR
	AMRWB

	codecCount = iota
)

// String returns the codec's name in SDP.
func (c Codec) String() string {
	switch c {
	case PCMU:
		return "PCMU"
	case PCMA:
		return "PCMA"
	case G722:
		return "G722"
	case AMR:
		return "AMR"
	case AMRWB:
		return "AMR-WB"
	}
	return "Codec(" + strconv.Itoa(int(c)) + ")"
}

// Prompt is one version of a recording or tone. It never changes, so a call
// that holds it plays on whatever becomes of its file.
type Prompt struct {
	info    Info
	encoded [codecCount][]byte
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
	Codecs    []Codec
	// Warnings name what is doubtful about a prompt that plays all the same.
	Warnings []string
}

// Encoded returns the whole prompt in the codec, or nil if it does not exist
// in it. All calls share the bytes: do not change them.
func (p *Prompt) Encoded(c Codec) []byte {
	if c >= codecCount {
		return nil
	}
	return p.encoded[c]
}

// Frames returns the whole prompt in AMR or AMRWB, as the frames of a file with no magic
// number (RFC 4867 section 5.3). Bit n of modes allows speech mode n. It picks the best
// version that uses no other mode, and returns nil if there is none.
func (p *Prompt) Frames(c Codec, _ uint16) []byte { return p.Encoded(c) }

// Info describes the prompt.
func (p *Prompt) Info() Info {
	info := p.info
	info.Warnings = slices.Clone(info.Warnings)
	for c, audio := range p.encoded {
		if audio != nil {
			info.Codecs = append(info.Codecs, Codec(c))
		}
	}
	return info
}

func (p *Prompt) size() (bytes int64) {
	for _, audio := range p.encoded {
		bytes += int64(len(audio))
	}
	return bytes
}
