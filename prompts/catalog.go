package prompts

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

// catalog is an immutable view of the library, replaced whole at each change.
type catalog struct {
	prompts  index[*Prompt]
	refusals index[Refusal]
	sorted   []*Prompt
	refused  []Refusal
}

func newCatalog(loaded []*recording, refused []Refusal, builtins map[string]*Prompt) *catalog {
	c := &catalog{prompts: newIndex[*Prompt](), refusals: newIndex[Refusal](), refused: refused}

	byName := map[string][]*recording{}
	for _, r := range loaded {
		byName[r.info.Name] = append(byName[r.info.Name], r)
	}
	for _, variants := range byName {
		p := merge(variants)
		c.sorted = append(c.sorted, p)
		for _, r := range variants {
			c.prompts.add(r.info.File, p)
		}
	}
	for name, p := range builtins {
		if c.prompts.byName[name] == nil || strings.HasPrefix(name, tonePrefix) {
			c.sorted = append(c.sorted, p)
		}
	}
	slices.SortFunc(c.sorted, func(a, b *Prompt) int { return cmp.Compare(a.info.Name, b.info.Name) })

	slices.SortFunc(c.refused, func(a, b Refusal) int { return cmp.Compare(a.File, b.File) })
	for _, r := range c.refused {
		c.refusals.add(r.File, r)
	}
	return c
}

// index holds something of each file under its path, and under its prompt's name.
type index[V any] struct{ byFile, byName map[string]V }

func newIndex[V any]() index[V] { return index[V]{map[string]V{}, map[string]V{}} }

func (x index[V]) add(file string, v V) {
	x.byFile[norm.NFC.String(file)], x.byName[promptName(file)] = v, v
}

// find tries one name in several folders. In each, a prompt's name comes before a file's path, so
// that every prompt plays by the name under which it is listed: a.mp3 is a.mp3.wav, and a is a.mp3.
// After those, "closed.wav" finds closed.flac too, as they are one prompt.
func (x index[V]) find(candidates []string) (v V, ok bool) {
	// With a.raw.wav, the ".raw" of that name is no extension, and ja/a.wav is another prompt.
	literal := slices.ContainsFunc(candidates, func(name string) bool {
		_, isName := x.byName[name]
		return isName
	})
	for _, name := range candidates {
		if v, ok = x.byName[name]; !ok {
			v, ok = x.byFile[name]
		}
		if !ok && !literal {
			v, ok = x.byName[withoutAudioExtension(name)]
		}
		if ok {
			return v, true
		}
	}
	// Some callers add ".wav" to whatever name they were given.
	for _, name := range candidates {
		if v, ok = x.byFile[withoutAudioExtension(name)]; ok {
			break
		}
	}
	return v, ok
}

// promptName composes a file's path and drops its extension. The ends of
// "menu.1" and "Mr. Sato" are not extensions.
func promptName(file string) string {
	file = norm.NFC.String(file)
	if ext := strings.TrimPrefix(path.Ext(file), "."); isWord(ext) && strings.ContainsFunc(ext, unicode.IsLetter) {
		return strings.TrimSuffix(file, "."+ext)
	}
	return withoutAudioExtension(file)
}

func withoutAudioExtension(name string) string {
	if decode.HasAudioExtension(name) {
		return strings.TrimSuffix(name, path.Ext(name))
	}
	return name
}
