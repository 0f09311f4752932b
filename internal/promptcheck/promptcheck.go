// Package promptcheck finds the prompts that a configuration names and a library lacks.
package promptcheck

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/internal/sequence"
	"github.com/ims-mrf/mrf/prompts"
)

// Missing is a prompt that rules name, and that a call would not find.
type Missing struct {
	Prompt    string
	Rule, Key string // the first place that names it; Rule is empty for a sequence that no rule names
	Uses      int
	Err       error
}

// FindMissing looks up the prompts of every rule as a call would, and then those of the
// sequences that no rule names. A URL is held against the allowed prefixes, and not fetched.
func FindMissing(cfg *config.Config, library *prompts.Library) []Missing {
	s := search{cfg: cfg, library: library, seen: map[prompts.Query]*Missing{}, named: map[string]bool{}}
	var pace chore.Pace
	for i := range cfg.Rules {
		pace.Yield()
		rule := &cfg.Rules[i]
		for _, use := range rule.Prompts() {
			at := reference{rule: rule.Name, key: rule.Action() + "." + use.Key, locale: use.Locale}
			if strings.HasPrefix(use.Key, "ringback.") {
				at.key = use.Key
			}
			if rule.Announce != nil {
				at.params = rule.Announce.Params
			}
			s.checkName(at, use.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(cfg.Prompts.Sequences)) {
		pace.Yield()
		if !s.named[name] {
			s.checkName(reference{key: "prompts.sequences." + name, fromURI: true}, name)
		}
	}
	missing := slices.Grow([]Missing(nil), len(s.missing))
	for _, m := range s.missing {
		pace.Yield()
		missing = append(missing, *m)
	}
	return missing
}

// reference is where a prompt is named.
type reference struct {
	rule, key, locale string
	params            []string
	fromURI           bool // the parameters are not known
}

type search struct {
	cfg     *config.Config
	library *prompts.Library
	missing []*Missing
	seen    map[prompts.Query]*Missing
	named   map[string]bool // sequences
}

func (s *search) checkName(at reference, name string) {
	steps, key := s.cfg.Prompts.Sequence(name)
	if steps == nil {
		s.checkPrompt(at, name)
		return
	}
	s.named[key] = true
	for i, step := range steps {
		if step.Play != "" {
			s.checkPrompt(at, step.Play)
		} else if err := s.checkParam(at, step); err != nil {
			s.addMissing(at, fmt.Sprintf("%s (%v)", key, err), fmt.Errorf("step %d of sequence %q speaks %w", i+1, key, err))
		}
	}
}

// checkParam need not look for prompts: those of all digits and values are built in.
func (s *search) checkParam(at reference, step config.Step) error {
	n := step.Param()
	switch {
	case n == 0 || at.fromURI:
		return nil
	case n > len(at.params):
		return fmt.Errorf("param%d, which the rule does not give", n)
	}
	_, err := sequence.Speak(step, at.params[n-1], at.locale, s.cfg.Country)
	if err != nil {
		return fmt.Errorf("param%d: got %.80q, expected %w", n, at.params[n-1], err)
	}
	return nil
}

func (s *search) checkPrompt(at reference, name string) {
	var err error
	if lower := strings.ToLower(name); strings.HasPrefix(lower, "http://") || strings.HasPrefix(lower, "https://") {
		err = prompts.CheckURL(name, s.cfg.Prompts.Fetch)
		name, _, _ = strings.Cut(name, "?")
	} else {
		_, err = s.library.Find(prompts.Query{Name: name, Locale: at.locale, Country: s.cfg.Country})
	}
	if err != nil {
		s.addMissing(at, name, err)
	}
}

func (s *search) addMissing(at reference, name string, err error) {
	query := prompts.Query{Name: name, Locale: at.locale}
	if known := s.seen[query]; known != nil {
		known.Uses++
		return
	}
	s.seen[query] = &Missing{Prompt: name, Rule: at.rule, Key: at.key, Uses: 1, Err: err}
	s.missing = append(s.missing, s.seen[query])
}
