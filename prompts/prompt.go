package prompts

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
	"github.com/ims-mrf/mrf/prompts/internal/source"
)

// Prompt is one version of a recording or tone. It never changes, so a call that holds it plays on
// whatever becomes of its file, from a copy or from what has been encoded: see [Options.Memory] and [Cache].
// It is encoded in a codec when that is first asked for, once for all calls.
type Prompt struct {
	info    Info
	offered codecSet

	builtin   *builtin               // or else
	files     []*recording           // the best first
	suppliers [codecCount]*recording // those that are meant for one codec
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
	// Waveform is the peak of each part of the prompt, in percent of full scale.
	Waveform [64]uint8
	// Unmeasured says that Peak, RMS and Waveform mean nothing, as for an AMR file that could not be decoded.
	Unmeasured bool
	// Unexamined marks a file that has not been read to its end yet; see [Options.Patience].
	// Its Format and Duration may be missing.
	Unexamined bool
	// Codecs are those in which the prompt can be played.
	Codecs []Codec
	// Warnings name what is doubtful about a prompt that plays all the same.
	Warnings []string
}

func infoOf(facts *source.Facts) Info {
	return Info{
		Format: facts.Format, Duration: facts.Duration, Peak: facts.Peak, RMS: facts.RMS, Waveform: facts.Waveform,
		Unmeasured: facts.Depth != source.Measured, Warnings: facts.Warnings,
	}
}

// Info describes the prompt.
func (p *Prompt) Info() Info {
	info := p.info
	info.Warnings = slices.Clone(info.Warnings)
	for c := range p.offered.all() {
		if p.Has(c, anyMode) {
			info.Codecs = append(info.Codecs, c)
		}
	}
	return info
}

// Has reports whether the prompt can be played in the codec, whether or not it has been encoded in it.
// For AMR and AMRWB, bit n of modes allows speech mode n.
func (p *Prompt) Has(c Codec, modes uint16) bool {
	if p.builtin != nil {
		return p.offered.has(c) && p.builtin.has(c, c.allowed(modes))
	}
	return p.version(c, modes).from != nil
}

// version returns the best that uses no other mode, or the zero value. A ready-made file is the
// best, as it has been encoded only once.
func (p *Prompt) version(c Codec, modes uint16) version {
	if !p.offered.has(c) {
		return version{}
	}
	d, allowed, supplier, best := codec.Of(c), c.allowed(modes), p.suppliers[c], p.files[0]
	switch {
	case supplier != nil && !d.Multirate():
		return version{supplier, encode.Target{Codec: uint8(c)}}
	case supplier != nil && supplier.facts.ReadyModes&^allowed == 0:
		return version{supplier, encode.Target{Codec: uint8(c), Mode: encode.AsStored}}
	case allowed&^d.FaultyModes == 0 || best.facts.Depth == source.Undecodable || !best.encoders.can(c):
		return version{}
	}
	return version{best, encode.Target{Codec: uint8(c), Mode: d.EncoderMode(allowed)}}
}

// Encoded returns the whole prompt in the codec, or nil if it does not exist in it. For AMR and
// AMRWB it is Frames with every mode allowed. It waits for the encoder or the disk, if need be.
// All calls share the bytes: do not change them.
func (p *Prompt) Encoded(c Codec) []byte { return p.whole(c, anyMode) }

// Frames is Encoded for AMR or AMRWB, as the frames of a file with no magic number (RFC 4867
// section 5.3). Bit n of modes allows speech mode n. It picks the best version that uses no other
// mode, and returns nil if there is none. A ready-made file is the best, and may hold SID and NO_DATA frames.
func (p *Prompt) Frames(c Codec, modes uint16) []byte {
	if !p.offered.has(c) || !codec.Of(c).Multirate() {
		return nil
	}
	return p.whole(c, modes)
}

func (p *Prompt) whole(c Codec, modes uint16) []byte {
	if !p.Has(c, modes) {
		return nil
	}
	if p.builtin != nil {
		return p.builtin.frames(c, c.allowed(modes))
	}
	v := p.version(c, modes)
	frames, _ := v.from.pager.ReadAll(context.Background(), v.key(), v) // the log has the cause
	return frames
}

// Pages hands a prompt to one call a second at a time, and round again. It is an rtpengine.Pages.
type Pages interface {
	// Next takes no lock and allocates nothing. It returns the next frames and the instant at which they
	// begin, with io.EOF if they are the last. It returns none if they are late, and with that an
	// error if they will not come.
	Next() (frames []byte, start time.Duration, err error)
	// Await gives the first page a few milliseconds to come.
	Await()
	// Close frees the pages. It does not wait.
	Close()
}

// Open is Encoded or Frames for a call, and waits for no file. It returns the whole prompt if that is in
// memory, or else its Pages from the one that holds the given instant, or neither unless the prompt Has
// the codec. If the prompt has to be encoded, that goes on after the Pages are closed, unless others need its place.
func (p *Prompt) Open(c Codec, modes uint16, from time.Duration) (whole []byte, pages Pages) {
	if p.builtin != nil {
		return p.whole(c, modes), nil
	}
	v := p.version(c, modes)
	if v.from == nil {
		return nil, nil
	}
	key := v.key()
	if whole := v.from.pager.Whole(key); whole != nil {
		return whole, nil
	}
	return nil, v.from.pager.Open(key, v, from)
}

// Prepare returns nil once the prompt is encoded as far as that instant, so that Open can begin there
// at once. ctx ends only this caller's wait.
func (p *Prompt) Prepare(ctx context.Context, c Codec, modes uint16, upTo time.Duration) error {
	switch {
	case !p.Has(c, modes):
		return fmt.Errorf("%s does not exist in %v with the modes %b", p.info.Name, c, modes)
	case p.builtin != nil:
		return nil
	}
	v := p.version(c, modes)
	return v.from.pager.Prepare(ctx, v.key(), v, upTo)
}

// Modes returns the versions in AMR or AMRWB in which a prompt can be played, as masks for [Prompt.Frames].
func (l *Library) Modes(p *Prompt, c Codec) (masks []uint16) {
	if !p.offered.has(c) || !codec.Of(c).Multirate() {
		return nil
	}
	if supplier := p.suppliers[c]; supplier != nil {
		masks = append(masks, uint16(supplier.facts.ReadyModes))
	}
	for mode := range codec.Of(c).Modes().Highest() + 1 {
		if p.Has(c, 1<<mode) {
			masks = append(masks, 1<<mode)
		}
	}
	slices.Sort(masks)
	return slices.Compact(masks)
}
