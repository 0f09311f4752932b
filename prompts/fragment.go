package prompts

import (
	"strings"
	"sync"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/spoken"
	"github.com/ims-mrf/mrf/prompts/internal/speech"
)

// fragments are the built-in words of spoken values, by name. There are hundreds, so none is listed
// or measured, and none costs anything until a call or a check asks for it.
var fragments = sync.OnceValue(func() map[string]func() *Prompt {
	all := map[string]func() *Prompt{}
	for _, name := range speech.Fragments() {
		all[name] = sync.OnceValue(func() *Prompt { return newFragment(name) })
	}
	return all
})

func newFragment(name string) *Prompt {
	header, err := speech.Open(name)
	if err != nil {
		return nil
	}
	open := speechOpener(name)
	b := newBuiltin(name, open)
	for _, c := range []Codec{AMR, AMRWB} {
		for mode := range codec.Of(c).Modes().Highest() + 1 {
			b[c].spare = append(b[c].spare, sync.OnceValue(func() []byte { return encodeBuiltin(open, c, mode) }))
		}
	}
	return &Prompt{info: Info{Name: name, Format: header.Format, Duration: header.Promised, Unmeasured: true}, builtin: b}
}

// fragment returns the built-in of a name such as "ja/spoken/300", or nil.
func (l *Library) fragment(name string) *Prompt {
	if !speech.IsFragment(name) {
		return nil
	}
	load := fragments()[name]
	if load == nil || load() == nil {
		return nil
	}
	p := *load()
	p.offered = l.shared.offered
	return &p
}

// findFragment finds a name such as "spoken/300", or returns nil. It looks only among the prompts
// of the language whose grammar says the value, so that no value mixes two. A file outside the
// languages' folders is taken to be in the language of the country.
func (l *Library) findFragment(name string, q Query, check func(*Prompt) (*Prompt, error)) *Prompt {
	if !strings.HasPrefix(name, spoken.Folder) {
		return nil
	}
	grammar := spoken.LanguageOf(q.Locale, q.Country)
	builtin := l.fragment(string(grammar) + "/" + name)
	if builtin == nil {
		return nil
	}
	candidates := make([]string, 0, 3)
	if language, region := parseLocale(q.Locale); language == string(grammar) && region != "" {
		candidates = append(candidates, language+"_"+region+"/"+name)
	}
	candidates = append(candidates, builtin.info.Name)
	if grammar == spoken.LanguageOf("", q.Country) {
		candidates = append(candidates, name)
	}
	if file, _ := l.catalog.find(candidates); file != nil {
		if file, err := check(file); err == nil {
			return file
		}
	}
	return builtin
}
