package prompts

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

// catalog is an immutable view of the library, replaced whole at each change.
type catalog struct {
	// Both maps hold each file under its path and under its prompt's name.
	prompts  map[string]*Prompt
	refusals map[string]Refusal
	sorted   []*Prompt
	refused  []Refusal
}

func newCatalog(loaded []*recording, refused []Refusal, builtins map[string]*Prompt) *catalog {
	c := &catalog{prompts: map[string]*Prompt{}, refusals: map[string]Refusal{}, refused: refused}

	byName := map[string][]*recording{}
	for _, r := range loaded {
		byName[r.info.Name] = append(byName[r.info.Name], r)
	}
	for name, variants := range byName {
		p := merge(variants)
		c.sorted = append(c.sorted, p)
		for _, r := range variants {
			c.prompts[norm.NFC.String(r.info.File)] = p
		}
		// The name of a.wav.wav gives way to the path of a.wav.
		if c.prompts[name] == nil {
			c.prompts[name] = p
		}
	}
	for name, p := range builtins {
		if c.prompts[name] == nil || strings.HasPrefix(name, tonePrefix) {
			c.sorted = append(c.sorted, p)
		}
	}
	slices.SortFunc(c.sorted, func(a, b *Prompt) int { return cmp.Compare(a.info.Name, b.info.Name) })

	slices.SortFunc(c.refused, func(a, b Refusal) int { return cmp.Compare(a.File, b.File) })
	for _, r := range c.refused {
		c.refusals[norm.NFC.String(r.File)] = r
		c.refusals[promptName(r.File)] = r
	}
	return c
}

// merge makes one prompt of files that differ only in extension. A file that
// is already in a codec supplies that codec, and the best source the others.
func merge(variants []*recording) *Prompt {
	if len(variants) == 1 {
		return &variants[0].Prompt
	}
	slices.SortFunc(variants, betterSource)
	p := variants[0].Prompt
	p.info.Warnings = slices.Clone(p.info.Warnings)
	supplied := variants[0].verbatim
	for _, r := range variants[1:] {
		used := false
		for c := range codecCount {
			if r.verbatim[c] && !supplied[c] {
				p.encoded[c], supplied[c], used = r.encoded[c], true, true
				if ready := r.versions[c]; ready != nil {
					p.versions[c] = bestFirst(ready[:1], p.versions[c])
				}
			}
		}
		if used && r.levelWarning != "" {
			p.info.Warnings = append(p.info.Warnings, r.info.File+": "+r.levelWarning)
		}
		switch {
		case !used:
			p.info.Warnings = append(p.info.Warnings, fmt.Sprintf("%s is not played: %s has the same name", r.info.File, p.info.File))
		case (r.info.Duration - p.info.Duration).Abs() > p.info.Duration/20:
			p.info.Warnings = append(p.info.Warnings, fmt.Sprintf("%s and %s differ in length: what a caller hears depends on the codec", r.info.File, p.info.File))
		}
	}
	return &p
}

func betterSource(a, b *recording) int {
	return cmp.Or(cmp.Compare(decode.Rank(a.info.File), decode.Rank(b.info.File)), cmp.Compare(a.info.File, b.info.File))
}

// promptName composes a file's path and drops its extension. The ends of
// "menu.1" and "Mr. Sato" are not extensions.
func promptName(file string) string {
	file = norm.NFC.String(file)
	if ext := strings.TrimPrefix(path.Ext(file), "."); isWord(ext) && strings.ContainsFunc(ext, unicode.IsLetter) {
		return strings.TrimSuffix(file, "."+ext)
	}
	return file
}
