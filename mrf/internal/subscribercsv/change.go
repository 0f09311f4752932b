package subscribercsv

import (
	"maps"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// Change replaces some parts of a profile, and leaves the others alone.
type Change struct {
	parts []part
}

// part has a profile with nothing but what its column says.
type part struct {
	column  column
	profile subscriber.Profile
}

// ParseChange takes texts by the names of their columns. Its error is a *subscriber.FieldError.
func ParseChange(texts map[string]string, checker subscriber.Checker) (Change, error) {
	var change Change
	names := columnNames[ringbackColumn:]
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		if !slices.Contains(names, name) {
			return Change{}, &subscriber.FieldError{Field: shorten(name), Problem: "there is no such field; expected " + strings.Join(names, ", ")}
		}
	}
	for c := ringbackColumn; c < columnCount; c++ {
		if text, given := texts[c.String()]; given {
			if err := change.add(c, strings.TrimSpace(text), checker); err != nil {
				return Change{}, &subscriber.FieldError{Field: c.String(), Problem: err.Error()}
			}
		}
	}
	return change, nil
}

func (ch *Change) add(c column, text string, checker subscriber.Checker) error {
	profile, err := c.parse(text, checker)
	ch.parts = append(ch.parts, part{c, profile})
	return err
}

// Tunes returns the prompts that the change names, as a profile.
func (ch Change) Tunes() (p subscriber.Profile) {
	for _, part := range ch.parts {
		switch part.column {
		case ringbackColumn:
			p.Ringback = part.profile.Ringback
		case localeColumn:
			p.Locale = part.profile.Locale
		}
	}
	return p
}

// Apply returns the changed profile. It fails, with a *subscriber.FieldError, if the parts are too much together.
func (ch Change) Apply(p subscriber.Profile) (_ subscriber.Profile, changed bool, err error) {
	for _, part := range ch.parts {
		c := part.column
		if c.format(p) == c.format(part.profile) {
			continue
		}
		switch changed = true; c {
		case localeColumn:
			p.Locale = part.profile.Locale
		case ringbackColumn:
			p.Ringback = part.profile.Ringback
		default:
			p.Forward = replaceForwards(p.Forward, c.condition(), part.profile.Forward)
		}
	}
	if changed && (len(p.Forward) > len(conditions) || p.Size() > subscriber.MaxSize) { // only then can a limit be passed
		_, err = subscriber.Checker{HasSchedule: func(string) bool { return true }}.Check(p)
	}
	return p, changed, err
}
