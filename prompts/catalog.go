package prompts

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

// catalog is what plays and what does not. The store changes it a name at a time, so that the cost
// of a change does not grow with the library.
type catalog struct {
	builtins map[string]*Prompt

	mu       sync.RWMutex
	prompts  index[*Prompt]
	refusals index[Refusal]
	refused  map[string]string // reasons, by path as it is on the disk
	sorted   func() []*Prompt  // sorts at its first call; nil after a change
}

func newCatalog(builtins map[string]*Prompt) *catalog {
	return &catalog{builtins: builtins, prompts: newIndex[*Prompt](), refusals: newIndex[Refusal](), refused: map[string]string{}}
}

// update replaces the prompt of a name, by none if p is nil. Files with no Reason are no longer refused.
func (c *catalog) update(name string, p *Prompt, files []Refusal) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sorted = nil
	if former := c.prompts.byName[name]; former != nil {
		for _, r := range former.files {
			c.prompts.remove(r.path, name)
		}
	}
	if p != nil {
		for _, r := range p.files {
			c.prompts.add(r.path, name, p)
		}
	}
	for _, file := range files {
		delete(c.refused, file.File)
		c.refusals.remove(file.File, name)
	}
	for _, file := range files {
		if file.Reason != "" {
			c.refused[file.File] = file.Reason
			c.refusals.add(file.File, name, file)
		}
	}
}

// find returns neither if there is no such file.
func (c *catalog) find(candidates []string) (*Prompt, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if p, ok := c.prompts.find(candidates); ok {
		return p, nil
	}
	if r, ok := c.refusals.find(candidates); ok {
		return nil, r.asError()
	}
	return nil, nil
}

func (c *catalog) named(name string) *Prompt {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.prompts.byName[name]
}

// appendBuiltins adds those that no file overrides. It needs the lock.
func (c *catalog) appendBuiltins(list []*Prompt) []*Prompt {
	for name, p := range c.builtins {
		if c.prompts.byName[name] == nil || strings.HasPrefix(name, tonePrefix) {
			list = append(list, p)
		}
	}
	return list
}

func (c *catalog) counts() (prompts, refused int) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return len(c.prompts.byName) + len(c.appendBuiltins(nil)), len(c.refused)
}

func (c *catalog) list() []*Prompt {
	c.mu.Lock()
	if c.sorted == nil {
		list := c.appendBuiltins(slices.AppendSeq(make([]*Prompt, 0, len(c.prompts.byName)), maps.Values(c.prompts.byName)))
		c.sorted = sync.OnceValue(func() []*Prompt {
			sortAsChore(list, func(a, b *Prompt) int { return cmp.Compare(a.info.Name, b.info.Name) })
			return list
		})
	}
	sorted := c.sorted
	c.mu.Unlock()
	return slices.Clone(sorted())
}

func (c *catalog) listRefused() (list []Refusal) {
	c.mu.RLock()
	for file, reason := range c.refused {
		list = append(list, Refusal{file, reason})
	}
	c.mu.RUnlock()
	sortAsChore(list, func(a, b Refusal) int { return cmp.Compare(a.File, b.File) })
	return list
}

func sortAsChore[E any](list []E, compare func(a, b E) int) {
	var pace chore.Pace
	slices.SortFunc(list, func(a, b E) int {
		pace.Yield()
		return compare(a, b)
	})
}

// index holds something of each file under its path, and under its prompt's name.
type index[V any] struct{ byFile, byName map[string]V }

func newIndex[V any]() index[V] { return index[V]{map[string]V{}, map[string]V{}} }

func (x index[V]) add(file, name string, v V) { x.byFile[norm.NFC.String(file)], x.byName[name] = v, v }

func (x index[V]) remove(file, name string) {
	delete(x.byFile, norm.NFC.String(file))
	delete(x.byName, name)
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
