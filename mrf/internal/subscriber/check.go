package subscriber

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/typed"
	"github.com/ims-mrf/mrf/mrf/internal/number"
)

// The limits of a profile, which bound what it adds to a call and to a cache.
const (
	// MaxJSON is the most bytes of a profile that are read.
	MaxJSON = 64 << 10
	// MaxSize is the most that [Profile.Size] may be.
	MaxSize    = 32 << 10
	maxEntries = 32
	maxTunes   = 100
	maxCallers = 500
	// 3GPP TS 24.604 section 4.9.2 has 5 to 180 s for NoReplyTimer. A shorter one harms nobody else.
	longestNoAnswer = 180
)

// FieldError is what is wrong with one field of a profile.
type FieldError struct {
	// Field is a path such as "forward[0].to".
	Field   string
	Problem string
}

func (e *FieldError) Error() string { return e.Field + ": " + e.Problem }

// Checker holds profiles to one configuration.
type Checker struct {
	Numbers     number.Plan
	HasSchedule func(name string) bool
}

// Check returns a copy with canonical numbers, or a *FieldError.
func (c Checker) Check(p Profile) (Profile, error) {
	k := check{Checker: c}
	if p.Locale != "" {
		p.Locale = k.value("locale", p.Locale, typed.Locale)
	}
	p.Ringback = each(&k, "ringback", p.Ringback, maxEntries, k.ringback)
	p.Forward = each(&k, "forward", p.Forward, maxEntries, k.forward)
	if p.Size() > MaxSize {
		k.fail("profile", "got about %d kB, expected at most %d kB", p.Size()>>10, MaxSize>>10)
	}
	if k.first != nil {
		return Profile{}, k.first
	}
	return p, nil
}

// check is one profile's, and keeps its first mistake.
type check struct {
	Checker
	first *FieldError
}

func (k *check) fail(field, format string, args ...any) {
	if k.first == nil {
		k.first = &FieldError{field, fmt.Sprintf(format, args...)}
	}
}

// value tries text as it is, and then in ASCII, as the configuration does.
func (k *check) value(field, text string, parse func(string) (string, error)) string {
	value, err := parse(strings.TrimSpace(text))
	if err != nil {
		value, err = parse(typed.FoldToASCII(text))
	}
	if err != nil {
		k.fail(field, "got %.80q, expected %v", text, err)
	}
	return value
}

func each[T any](k *check, field string, items []T, most int, checked func(field string, item T) T) (result []T) {
	if len(items) > most {
		k.fail(field, "got %d entries, expected at most %d", len(items), most)
		return nil
	}
	for i, item := range items {
		result = append(result, checked(indexed(field, i), item))
	}
	return result
}

func indexed(field string, i int) string { return fmt.Sprintf("%s[%d]", field, i) }

func (k *check) values(field string, texts []string, most int, parse func(string) (string, error)) []string {
	return each(k, field, texts, most, func(field, text string) string { return k.value(field, text, parse) })
}

func (k *check) ringback(field string, r Ringback) Ringback {
	r.Callers, r.Schedule = k.callers(field, r.Callers), k.schedule(field, r.Schedule)
	if r.Play = k.values(field+".play", r.Play, maxTunes, parseTune); r.Play == nil {
		k.fail(field+".play", "expected a list of one or more prompts")
	}
	if r.Order != "" && r.Order != InTurn && r.Order != AtRandom {
		k.fail(field+".order", "got %.80q, expected %s or %s", r.Order, InTurn, AtRandom)
	}
	return r
}

func (k *check) forward(field string, f Forward) Forward {
	f.When = k.conditions(field+".when", f.When)
	f.To = k.value(field+".to", f.To, k.parseTarget)
	if f.NoAnswerSeconds < 0 || f.NoAnswerSeconds > longestNoAnswer {
		k.fail(field+".no_answer_seconds", "got %d, expected 1 to %d", f.NoAnswerSeconds, longestNoAnswer)
	}
	f.Callers, f.Schedule = k.callers(field, f.Callers), k.schedule(field, f.Schedule)
	return f
}

var conditions = []config.Condition{config.Always, config.Busy, config.NoAnswer, config.Unreachable}

func (k *check) conditions(field string, when []config.Condition) []config.Condition {
	when = each(k, field, when, len(conditions), func(field string, given config.Condition) config.Condition {
		condition := config.Condition(strings.ReplaceAll(strings.ToLower(string(given)), "_", "-"))
		if !slices.Contains(conditions, condition) {
			k.fail(field, "got %.80q, expected always, busy, no-answer or unreachable", given)
		}
		return condition
	})
	switch {
	case when == nil:
		k.fail(field, "expected a list: always, or any of busy, no-answer and unreachable")
	case len(when) > 1 && slices.Contains(when, config.Always):
		k.fail(field, "got always in a list, expected it alone")
	}
	return when
}

func (k *check) callers(entry string, callers []string) []string {
	return k.values(entry+".callers", callers, maxCallers, k.parseCaller)
}

func (k *check) schedule(entry, name string) string {
	if name != "" && (k.HasSchedule == nil || !k.HasSchedule(name)) {
		k.fail(entry+".schedule", "got %.80q, expected the name of one of the configuration's schedules", name)
	}
	return name
}

func (c Checker) parseCaller(text string) (string, error) {
	whole, err := ParseNumber(text, c.Numbers)
	if err == nil {
		return string(whole), nil
	}
	if digits, isNumber := typed.AsNumber(text); isNumber && !strings.HasSuffix(digits, "*") {
		return "", err
	}
	pattern, err := typed.Pattern(text)
	return strings.ToLower(pattern), err
}

// parseTarget refuses a service code, which could change the caller's own settings.
func (c Checker) parseTarget(text string) (string, error) {
	if uri, err := typed.SIPURI(text); err == nil {
		return uri, nil
	}
	to, err := ParseNumber(text, c.Numbers)
	if errors.Is(err, errNoNumber) || err == nil && strings.Contains(text, "@") {
		return "", errors.New("a number or a SIP URI, such as +81311112222 or sip:voicemail@192.0.2.20")
	}
	return string(to), err
}

// parseTune refuses a name that no file could have. A prompt that is only missing may come later.
func parseTune(text string) (string, error) {
	name, err := typed.Prompt(text)
	path := strings.TrimPrefix(strings.TrimPrefix(name, "/provisioned/"), "./")
	if err == nil && !strings.Contains(name, "://") && !fs.ValidPath(path) {
		return "", errors.New("a path inside the prompt folder, such as songs/a, or a URL")
	}
	return name, err
}

// Size is about how many bytes a profile takes in memory.
func (p Profile) Size() int {
	const header, entry = 16, 96
	size := entry + len(p.Locale)
	add := func(texts ...string) {
		for _, text := range texts {
			size += header + len(text)
		}
	}
	for _, r := range p.Ringback {
		size += entry + len(r.Schedule)
		add(r.Callers...)
		add(r.Play...)
	}
	for _, f := range p.Forward {
		size += entry + len(f.Schedule) + len(f.To) + header*len(f.When)
		add(f.Callers...)
	}
	return size
}
