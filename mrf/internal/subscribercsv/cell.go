package subscribercsv

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sheet"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

// A cell is plain if it can be: tunes with tuneSeparator between them, or one target. If not, it is the
// JSON list of the profile's entries. Those of a forward column have no "when", which is the column's.
const tuneSeparator = "|"

// diversion is a Forward within a cell.
type diversion struct {
	subscriber.Forward
	When []config.Condition `json:"when,omitempty"`
}

var jsonStart = regexp.MustCompile(`^(?:\{|\[\s*[{"\]])`)

func isJSON(text string) bool { return strings.ContainsAny(text, "[{") && jsonStart.MatchString(text) }

// format returns the text of one part of a profile.
func (c column) format(p subscriber.Profile) string {
	switch c {
	case localeColumn:
		return p.Locale
	case ringbackColumn:
		return formatRingback(p.Ringback)
	default:
		return formatForward(forwardsOn(c.condition(), p.Forward))
	}
}

func formatRingback(entries []subscriber.Ringback) string {
	if len(entries) == 0 {
		return ""
	}
	first := entries[0]
	plain := strings.Join(first.Play, tuneSeparator)
	if len(entries) == 1 && len(first.Callers) == 0 && first.Schedule == "" && first.Order != subscriber.AtRandom &&
		sheet.Survives(plain) && !isJSON(plain) && slices.Equal(splitTunes(plain), first.Play) {
		return plain
	}
	return formatJSON(entries)
}

func formatForward(entries []subscriber.Forward) string {
	if len(entries) == 0 {
		return ""
	}
	if first := entries[0]; len(entries) == 1 && sameDiversion(first, subscriber.Forward{To: first.To}) && sheet.Survives(first.To) {
		return first.To
	}
	diversions := make([]diversion, len(entries))
	for i, entry := range entries {
		diversions[i].Forward = entry
	}
	return formatJSON(diversions)
}

// formatJSON escapes what would keep the cell from [sheet.Survives].
func formatJSON[T subscriber.Ringback | diversion](entries []T) string {
	text, _ := json.Marshal(entries) // of strings and numbers
	return jsonEscapes.Replace(string(text))
}

var jsonEscapes = strings.NewReplacer(";", `\u003b`, "\uFFFD", `\ufffd`)

// splitTunes composes accents, which macOS keeps apart, as the names of prompts are.
func splitTunes(text string) (tunes []string) {
	for tune := range strings.SplitSeq(norm.NFC.String(text), tuneSeparator) {
		if tune = strings.TrimSpace(tune); tune != "" {
			tunes = append(tunes, tune)
		}
	}
	return tunes
}

// parse returns a profile that has only this column's part.
func (c column) parse(text string, checker subscriber.Checker) (p subscriber.Profile, err error) {
	switch {
	case text == "":
		return p, nil
	case c == localeColumn:
		p.Locale = text
	case isJSON(text):
		return c.parseJSON(text, checker)
	case c == ringbackColumn:
		p.Ringback = []subscriber.Ringback{{Play: splitTunes(text)}}
	default:
		to, err := wholeNumber(text)
		if err != nil {
			return p, mismatch(text, err)
		}
		p.Forward = []subscriber.Forward{{When: []config.Condition{c.condition()}, To: to}}
	}
	p, err = checker.Check(p)
	if field, ok := errors.AsType[*subscriber.FieldError](err); ok {
		return p, errors.New(field.Problem) // the column says which field it is
	}
	return p, err
}

// parseJSON leaves the checks, and the words for a mistake, to the parser of whole profiles.
func (c column) parseJSON(text string, checker subscriber.Checker) (subscriber.Profile, error) {
	var entries []map[string]json.RawMessage
	if err := json.Unmarshal([]byte(text), &entries); err != nil {
		return subscriber.Profile{}, errors.New(`the cell begins as JSON, but is no list of objects, such as [{"play": ["songs/a"]}] or [{"to": "+81311112222"}]`)
	}
	field := "ringback"
	if c != ringbackColumn {
		field = "forward"
		for _, entry := range entries {
			if entry == nil || entry["when"] != nil {
				return subscriber.Profile{}, errors.New(`each entry must be an object with no "when", since the column says when`)
			}
			entry["when"] = fmt.Appendf(nil, "[%q]", c.condition())
		}
	}
	whole, _ := json.Marshal(map[string][]map[string]json.RawMessage{field: entries}) // it was JSON a moment ago
	return checker.Parse(whole)
}

func parseNumber(text string, checker subscriber.Checker) (subscriber.Number, error) {
	digits, err := wholeNumber(text)
	if err != nil {
		return "", mismatch(text, err)
	}
	parsed, err := subscriber.ParseNumber(digits, checker.Numbers)
	if err != nil {
		return "", mismatch(text, err)
	}
	return parsed, nil
}

// wholeNumber refuses -3255, which is what a spreadsheet makes of +81-3-1111-2222, and would pass for a private number.
func wholeNumber(text string) (string, error) {
	if strings.HasPrefix(text, "-") && number.Is(text) {
		return "", errors.New("the number's own digits: a spreadsheet has taken its hyphens for minus signs")
	}
	return sheet.Digits(text), nil
}

func mismatch(text string, expected error) error {
	return fmt.Errorf("got %.80q, expected %w", text, expected)
}
