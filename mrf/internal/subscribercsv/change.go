package subscribercsv

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// Change replaces some parts of a profile, and leaves the others alone.
type Change struct {
	// Columns are the parts to replace.
	Columns ColumnSet
	// With has those parts. Each of its Forward entries has one condition.
	With subscriber.Profile
}

// ColumnSet has a bit for each column.
type ColumnSet uint8

func (s ColumnSet) has(c column) bool { return s&(1<<c) != 0 }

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
	part, err := c.parse(text, checker)
	ch.Columns |= 1 << c
	ch.With.Locale = cmp.Or(ch.With.Locale, part.Locale)
	ch.With.Ringback = append(ch.With.Ringback, part.Ringback...)
	ch.With.Forward = append(ch.With.Forward, part.Forward...)
	return err
}

// Apply returns the changed profile. It fails, with a *subscriber.FieldError, if the parts are too much together.
func (ch Change) Apply(p subscriber.Profile) (_ subscriber.Profile, changed bool, err error) {
	for c := ringbackColumn; c < columnCount; c++ {
		if !ch.Columns.has(c) || c.format(p) == c.format(ch.With) {
			continue
		}
		switch changed = true; c {
		case localeColumn:
			p.Locale = ch.With.Locale
		case ringbackColumn:
			p.Ringback = ch.With.Ringback
		default:
			p.Forward = replaceForwards(p.Forward, c.condition(), forwardsOn(c.condition(), ch.With.Forward))
		}
	}
	if changed && (len(p.Forward) > len(conditions) || p.Size() > subscriber.MaxSize) { // only then can a limit be passed
		_, err = subscriber.Checker{HasSchedule: func(string) bool { return true }}.Check(p)
	}
	return p, changed, err
}
