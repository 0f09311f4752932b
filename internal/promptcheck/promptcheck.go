// Package promptcheck finds the prompts that a configuration names and a library lacks.
package promptcheck

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/chore"
	"github.com/ims-mrf/mrf/prompts"
)

// MaxSpokenDigits is the longest parameter that a step of a sequence speaks.
const MaxSpokenDigits = 32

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
			s.checkName(reference{key: "prompts.sequences." + name, params: anyDigits}, name)
		}
	}
	missing := slices.Grow([]Missing(nil), len(s.missing))
	for _, m := range s.missing {
		pace.Yield()
		missing = append(missing, *m)
	}
	return missing
}

// anyDigits stands for the parameters that a URI may bring.
var anyDigits = slices.Repeat([]string{"0123456789"}, 9)

// reference is where a prompt is named.
type reference struct {
	rule, key, locale string
	params            []string
}

type search struct {
	cfg     *config.Config
	library *prompts.Library
	missing []*Missing
	seen    map[prompts.Query]*Missing
	named   map[string]bool // sequences
}

func (s *search) checkName(at reference, name string) {
	steps, sequence := s.cfg.Prompts.Sequence(name)
	if steps == nil {
		s.checkPrompt(at, name)
		return
	}
	s.named[sequence] = true
	for i, step := range steps {
		switch {
		case step.Play != "":
			s.checkPrompt(at, step.Play)
		case step.Digits > len(at.params):
			s.addMissing(at, fmt.Sprintf("%s (param%d)", sequence, step.Digits),
				fmt.Errorf("step %d of sequence %q speaks param%d, which the rule does not give", i+1, sequence, step.Digits))
		case step.Digits > 0 && len(Spoken(at.params[step.Digits-1])) > MaxSpokenDigits:
			s.addMissing(at, fmt.Sprintf("%s (long param%d)", sequence, step.Digits),
				fmt.Errorf("step %d of sequence %q speaks param%d, which has more than %d digits", i+1, sequence, step.Digits, MaxSpokenDigits))
		case step.Digits > 0:
			for _, digit := range Spoken(at.params[step.Digits-1]) {
				s.checkPrompt(at, "digits/"+string(digit))
			}
		}
	}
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

var unspoken = strings.NewReplacer("+", "", "-", "", ".", "", "(", "", ")", "", " ", "")

// Spoken returns a sequence's parameter without its plus and visual separators (RFC 3966 section 5.1.1).
func Spoken(param string) string { return unspoken.Replace(param) }
