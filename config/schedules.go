package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"
	"golang.org/x/text/unicode/norm"

	"github.com/ims-mrf/mrf/internal/calendar"
	"github.com/ims-mrf/mrf/internal/spelling"
)

// Schedule is the times at which a rule, or an entry of a profile, applies. docs/schedules.md has the forms.
type Schedule struct {
	// Zone is a name such as "Asia/Tokyo". Empty stands for UTC.
	Zone string
	// Open has entries such as "mon-fri 09:00-17:30". Empty is all of every day.
	Open []string
	// Holidays has entries such as "2027-01-01", "12-25" and "12-29..01-03".
	Holidays []string
}

// Outside goes before the name of a schedule, and stands for the times at which that is closed.
const Outside = "!"

// scheduleTable has no leaves, and so no variable.
var scheduleTable = valueType[map[string]Schedule]{
	read:    readSchedules,
	check:   completeSchedules,
	isUnset: func(schedules *map[string]Schedule) bool { return *schedules == nil },
	leaves:  []string{},
}

var scheduleKeys = section(
	key("zone", func(s *Schedule) *string { return &s.Zone }, acceptedBy(calendar.ParseZone)).withDefault("UTC"),
	key("open", func(s *Schedule) *[]string { return &s.Open }, openingHours()),
	key("holidays", func(s *Schedule) *[]string { return &s.Holidays }, optionalList(acceptedBy(calendar.ParseHoliday))),
)

var scheduleName = textual(parseScheduleName)

// acceptedBy is a text that is kept as it is written.
func acceptedBy[V any](parse parser[V]) valueType[string] {
	return textual(func(text string) (string, error) {
		_, err := parse(text)
		return text, err
	})
}

// openingHours is a list whose items have commas of their own.
func openingHours() valueType[[]string] {
	entry := acceptedBy(calendar.ParseHours)
	t := list(entry)
	t.read = func(d *decoder, key string, node *yaml.Node, into *[]string) {
		if node.Kind == yaml.ScalarNode {
			node = &yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{node}}
		}
		for i := 1; i < len(node.Content) && node.Style&yaml.FlowStyle != 0; i++ {
			if before, after := node.Content[i-1], node.Content[i]; mayBeOneEntry(before, after) {
				d.reportf(d.at(key, after), "got %s, expected quotes around each entry, as YAML ends one at a comma", quote(before.Value+", "+after.Value))
			}
		}
		readList(d, key, node, entry, into)
	}
	return t
}

// mayBeOneEntry finds [mon,wed 09:00-17:00] and [mon 09:00-12:00,13:00-17:00], whose halves would
// open all of Monday, and every afternoon.
func mayBeOneEntry(before, after *yaml.Node) bool {
	firstDays, firstTimes := calendar.SplitHours(before.Value)
	days, times := calendar.SplitHours(after.Value)
	return before.Style == 0 && after.Style == 0 && len(firstDays) > 0 && len(times) > 0 && (len(firstTimes) == 0 || len(days) == 0)
}

func parseScheduleName(text string) (string, error) {
	if strings.HasPrefix(text, Outside) {
		return "", fmt.Errorf("a name that does not begin with %q", Outside)
	}
	return parseRuleName(norm.NFC.String(text))
}

func readSchedules(d *decoder, key string, node *yaml.Node, into *map[string]Schedule) {
	if isNull(node) {
		return
	}
	if node.Kind != yaml.MappingNode {
		d.mismatch(key, node, `"name: {zone, open, holidays}" lines`)
		return
	}
	*into = map[string]Schedule{}
	for pair := range slices.Chunk(node.Content, 2) {
		var name string
		if scheduleName.read(d, key, followAlias(pair[0]), &name); name == "" {
			continue
		}
		var schedule Schedule
		path, before := joinKey(key, name), d.count
		scheduleKeys.rows.setDefaults(&schedule)
		scheduleKeys.read(d, path, followAlias(pair[1]), &schedule)
		d.addSchedule(*into, name, schedule, d.at(path, pair[0]), d.count == before)
	}
}

func completeSchedules(d *decoder, key string, schedules *map[string]Schedule) {
	given := *schedules
	*schedules = map[string]Schedule{}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		schedule, path, before := given[name], joinKey(key, name), d.count
		scheduleName.check(d, key, &name)
		scheduleKeys.check(d, path, &schedule)
		d.addSchedule(*schedules, name, schedule, d.inProgram(path), d.count == before)
	}
}

// addSchedule also keeps one that has mistakes, so that the rules which name it add no more.
func (d *decoder) addSchedule(to map[string]Schedule, name string, schedule Schedule, at place, faultless bool) {
	if _, taken := to[name]; taken {
		d.reportf(at, "already set, expected each schedule once")
	} else if faultless && len(schedule.Open)+len(schedule.Holidays) == 0 {
		d.reportf(at, "got no times, expected open or holidays")
	}
	to[name] = schedule
}

// A scheduleUse is where a rule names a schedule. Rules are read before the rest of their file.
type scheduleUse struct {
	name string
	at   place
}

// scheduleReference is the name of a schedule, with or without Outside.
var scheduleReference = valueType[string]{
	read: func(d *decoder, key string, node *yaml.Node, into *string) {
		if strings.HasPrefix(node.Tag, "!") && !strings.HasPrefix(node.Tag, "!!") {
			d.reportf(d.at(key, node), `got a YAML tag, expected quotes around a value that begins with !, as in "!office"`)
			return
		}
		parser[string](parseScheduleReference).read(d, key, node, into)
		d.useSchedule(*into, d.at(key, node))
	},
	check: func(d *decoder, key string, value *string) {
		*value = parser[string](parseScheduleReference).check(d, key, *value)
		d.useSchedule(*value, d.inProgram(key))
	},
	isUnset: isZero[string],
}

func parseScheduleReference(text string) (string, error) {
	name, isOutside := strings.CutPrefix(text, Outside)
	name, err := parseScheduleName(strings.TrimSpace(name))
	switch {
	case err != nil:
		return "", errors.New(`the name of a schedule, or "!name" for the times outside it`)
	case isOutside:
		return Outside + name, nil
	}
	return name, nil
}

func (d *decoder) useSchedule(reference string, at place) {
	if reference != "" {
		d.scheduleUses = append(d.scheduleUses, scheduleUse{strings.TrimPrefix(reference, Outside), at})
	}
}

func (d *decoder) validateScheduleUses(c *Config) {
	names := slices.Sorted(maps.Keys(c.Schedules))
	for _, use := range d.scheduleUses {
		if _, known := c.Schedules[use.name]; known {
			continue
		}
		advice := "expected one that is listed under schedules"
		if match, ok := spelling.Closest(use.name, names); ok {
			advice = fmt.Sprintf("did you mean %s?", match)
		}
		d.reportf(use.at, "unknown schedule %s, %s", quote(use.name), advice)
	}
}
