package prompts

import (
	"context"
	"fmt"
	"sync"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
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
	add := func(name string, audio *decode.Audio) error {
		r, err := encode(context.Background(), audio, defaultLimits.length)
		if err != nil {
			return fmt.Errorf("built-in prompt %s: %w", name, err)
		}
		r.info.Name = name
		all[name] = &r.Prompt
		return nil
	}
	for name, t := range tone.All() {
		if err := add(tonePrefix+name, decode.Samples(t.String(), narrowband, t.Render(narrowband))); err != nil {
			return nil, err
		}
	}
	for _, file := range speech.Names() {
		audio, err := speech.Open(file)
		if err != nil {
			return nil, fmt.Errorf("built-in prompt %s: %w", file, err)
		}
		if err := add(promptName(file), audio); err != nil {
			return nil, err
		}
	}
	return all, nil
})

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
