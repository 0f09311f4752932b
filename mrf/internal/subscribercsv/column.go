// Package subscribercsv turns subscribers into the rows of a CSV file, and rows into changes to profiles.
// It knows no store.
package subscribercsv

import (
	"slices"
	"strings"
	"unicode"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/spelling"
	"github.com/ims-mrf/mrf/internal/typed"
)

// column is the subscriber's number, or one part of a profile.
type column int

const (
	numberColumn column = iota
	ringbackColumn
	alwaysColumn
	busyColumn
	noAnswerColumn
	unreachableColumn
	localeColumn
	columnCount
)

var columnNames = [columnCount]string{"number", "ringback", "forward_always", "forward_busy", "forward_no_answer", "forward_unreachable", "locale"}

// conditions are those of the columns from alwaysColumn on.
var conditions = [...]config.Condition{config.Always, config.Busy, config.NoAnswer, config.Unreachable}

func (c column) String() string { return columnNames[c] }

func (c column) condition() config.Condition { return conditions[c-alwaysColumn] }

// columnKeys are the names as headings are compared with them.
var columnKeys = func() (keys []string) {
	for _, name := range columnNames {
		keys = append(keys, keyOf(name))
	}
	return keys
}()

// keyOf makes "Forward no-answer " the same as forward_no_answer.
func keyOf(heading string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != ',' && r != ';' {
			return -1
		}
		return unicode.ToLower(r)
	}, typed.FoldToASCII(heading))
}

func columnNamed(heading string) (column, bool) {
	i := slices.Index(columnKeys, keyOf(heading))
	return column(i), i >= 0
}

// resembling returns the columns that an unknown heading may have been meant for.
func resembling(heading string) (names []string) {
	key := keyOf(heading)
	if meant, found := spelling.Closest(key, columnKeys); found {
		return []string{columnNames[slices.Index(columnKeys, meant)]}
	}
	for _, name := range columnNames[ringbackColumn:localeColumn] {
		if stem, _, _ := strings.Cut(name, "_"); strings.HasPrefix(key, stem) {
			names = append(names, name)
		}
	}
	return names
}
