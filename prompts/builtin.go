package prompts

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/spoken"
	"github.com/ims-mrf/mrf/prompts/internal/amr"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
	"github.com/ims-mrf/mrf/prompts/internal/shipped"
	"github.com/ims-mrf/mrf/prompts/internal/source"
	"github.com/ims-mrf/mrf/prompts/internal/speech"
	"github.com/ims-mrf/mrf/prompts/internal/tone"
)

const (
	tonePrefix = "tone:"
	// fallbackCountry lends its 425 Hz tones, the commonest kind, to countries
	// that have none of their own here.
	fallbackCountry = "de"
)

// loadBuiltins measures the tones and the speech, once for all libraries.
var loadBuiltins = sync.OnceValues(func() (map[string]*Prompt, error) {
	all := map[string]*Prompt{}
	sounds := map[string]*Prompt{} // countries share tones
	add := func(name, sound string, open opener) (err error) {
		if sounds[sound] == nil {
			if sounds[sound], err = newMeasuredBuiltin(sound, open); err != nil {
				return fmt.Errorf("built-in prompt %s: %w", name, err)
			}
		}
		p := *sounds[sound]
		p.info.Name = name
		all[name] = &p
		return nil
	}
	for name, t := range tone.All() {
		render := func(rate int) (*decode.Audio, error) { return decode.Samples(t.String(), rate, t.Render(rate)), nil }
		if err := add(tonePrefix+name, t.String(), render); err != nil {
			return nil, err
		}
	}
	for _, name := range speech.Names() {
		if err := add(name, name, speechOpener(name)); err != nil {
			return nil, err
		}
	}
	return all, nil
})

// opener is told the sample rate that would suit best.
type opener func(rate int) (*decode.Audio, error)

func speechOpener(name string) opener {
	return func(int) (*decode.Audio, error) { return speech.Open(name) }
}

// builtin is a sound that is part of the program. It is encoded or unpacked in each codec when it is
// first asked for, and stays in memory.
type builtin [codecCount]struct {
	modes  codec.ModeSet
	byMode func() [][]byte
	// spare encodes the modes that are not shipped, by the system's library. Only a fragment has it.
	spare []func() []byte
}

func newMeasuredBuiltin(sound string, open opener) (*Prompt, error) {
	audio, err := open(encode.Narrowband)
	if err != nil {
		return nil, err
	}
	facts, err := source.Measure(context.Background(), audio, 0)
	if err != nil {
		return nil, err
	}
	return &Prompt{info: infoOf(&facts), builtin: newBuiltin(sound, open)}, nil
}

func newBuiltin(sound string, open opener) *builtin {
	b := new(builtin)
	for c := range allCodecs.all() {
		if external := amr.Of(uint8(c)); external != nil {
			for _, mode := range shipped.Modes(sound, external) {
				b[c].modes |= 1 << mode
			}
			b[c].byMode = sync.OnceValue(func() [][]byte {
				frames, _ := shipped.Frames(sound, external) // built without go generate, the sound lacks the codec
				return frames
			})
		} else {
			b[c].modes, b[c].byMode = 1, sync.OnceValue(func() [][]byte { return [][]byte{encodeBuiltin(open, c, 0)} })
		}
	}
	return b
}

// encodeBuiltin expects no error, as the source is part of the program.
func encodeBuiltin(open opener, c Codec, mode int) []byte {
	audio, err := open(codec.Of(c).SampleRate)
	if err != nil {
		return nil
	}
	pages, err := encode.Job{Targets: []encode.Target{{Codec: uint8(c), Mode: mode}}}.Run(context.Background(), audio)
	if err != nil {
		return nil
	}
	return slices.Concat(pages[0]...)
}

func (b *builtin) has(c Codec, allowed codec.ModeSet) bool {
	return b[c].modes&allowed != 0 || allowed != 0 && b[c].spare != nil && codec.Of(c).CheckLive() == nil
}

// frames returns the sound in the highest of the modes, preferring those that are shipped. It must have one.
func (b *builtin) frames(c Codec, allowed codec.ModeSet) []byte {
	mode := (b[c].modes & allowed).Highest()
	if mode < 0 {
		return b[c].spare[allowed.Highest()]()
	}
	if byMode := b[c].byMode(); byMode != nil {
		return byMode[mode]
	}
	return nil
}

// prepareBuiltins encodes them in our own codecs, so that no call has to. AMR is unpacked
// within a millisecond, and most servers never need it or G.729.
func (l *Library) prepareBuiltins(ctx context.Context) {
	for _, c := range []Codec{PCMU, PCMA, G722} {
		for _, p := range l.builtins {
			if ctx.Err() != nil {
				return
			}
			p.Encoded(c)
		}
	}
}

// builtinsIn returns the built-ins with only those codecs on offer.
func builtinsIn(codecs codecSet) (map[string]*Prompt, error) {
	all, err := loadBuiltins()
	offered := make(map[string]*Prompt, len(all))
	for name, p := range all {
		restricted := *p
		restricted.offered = codecs
		offered[name] = &restricted
	}
	return offered, err
}

// builtin returns the built-in of that name for a language and country, or nil.
func (l *Library) builtin(name, language, country string) *Prompt {
	for _, prefix := range []string{
		"", language + "/", string(spoken.LanguageOf("", country)) + "/",
		tonePrefix + country + "/", tonePrefix + fallbackCountry + "/",
	} {
		if p := l.builtins[prefix+name]; p != nil {
			return p
		}
	}
	return l.fragment(name)
}
