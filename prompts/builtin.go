package prompts

import (
	"context"
	"fmt"
	"sync"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/prompts/internal/amr"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/shipped"
	"github.com/ims-mrf/mrf/prompts/internal/speech"
	"github.com/ims-mrf/mrf/prompts/internal/tone"
)

const (
	tonePrefix = "tone:"
	// fallbackCountry lends its 425 Hz tones, the commonest kind, to countries
	// that have none of their own here.
	fallbackCountry = "de"
)

// loadBuiltins encodes the tones and the speech, once for all libraries.
var loadBuiltins = sync.OnceValues(func() (map[string]*Prompt, error) {
	all := map[string]*Prompt{}
	sounds := map[string]*Prompt{} // countries share tones
	add := func(name, sound string, open func(rate int) (*decode.Audio, error)) (err error) {
		if sounds[sound] == nil {
			if sounds[sound], err = newBuiltin(sound, open); err != nil {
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
		if err := add(name, name, func(int) (*decode.Audio, error) { return speech.Open(name) }); err != nil {
			return nil, err
		}
	}
	return all, nil
})

// newBuiltin encodes G.711 now, and leaves the rest until it is needed, for a quick start.
// open is told the sample rate that would suit best.
func newBuiltin(sound string, open func(rate int) (*decode.Audio, error)) (*Prompt, error) {
	encodeAt := func(rate int, codecs ...Codec) (*recording, error) {
		audio, err := open(rate)
		if err != nil {
			return nil, err
		}
		return encodeIn(context.Background(), setOf(codecs), audio, 0)
	}
	r, err := encodeAt(narrowband, PCMU, PCMA)
	if err != nil {
		return nil, err
	}
	for c := range allCodecs.all() {
		if c.isNative() && r.encoded[c] == nil {
			r.deferred[c] = sync.OnceValue(func() []byte {
				later, err := encodeAt(codec.Of(c).SampleRate, c)
				if err != nil {
					return nil // not expected: the same source has just been read
				}
				return later.encoded[c]
			})
		} else if external := amrCodecs[c]; external != nil {
			r.versions[c] = shippedVersions(sound, external)
		}
	}
	return &r.Prompt, nil
}

// prepareBuiltins does the encoding that newBuiltin left, so that no call has to. AMR is unpacked
// within a millisecond, and most servers never need it or G.729.
func (l *Library) prepareBuiltins(ctx context.Context) {
	for _, p := range l.builtins {
		for c := range p.offered.all() {
			if ctx.Err() != nil {
				return
			}
			if p.deferred[c] != nil {
				p.Encoded(c)
			}
		}
	}
}

// shippedVersions are unpacked from memory when they are first asked for.
func shippedVersions(sound string, c *amr.Codec) (versions []version) {
	unpack := sync.OnceValues(func() ([][]byte, error) { return shipped.Frames(sound, c) })
	for _, mode := range shipped.Modes(sound, c) {
		versions = append(versions, version{modes: 1 << mode, frames: func() []byte {
			frames, err := unpack()
			if err != nil {
				return nil // built without go generate: the sound lacks the codec
			}
			return frames[mode]
		}})
	}
	return bestFirst(versions)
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
	countryLanguage := "en"
	if country == "jp" {
		countryLanguage = "ja"
	}
	for _, prefix := range []string{
		"", language + "/", countryLanguage + "/",
		tonePrefix + country + "/", tonePrefix + fallbackCountry + "/",
	} {
		if p := l.builtins[prefix+name]; p != nil {
			return p
		}
	}
	return nil
}
