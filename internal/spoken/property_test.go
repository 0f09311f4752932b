package spoken_test

import (
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/spoken"
)

// amount has many zeros, as round numbers have the irregular readings.
func amount(r *rand.Rand, digits int) (n int64) {
	for range 1 + r.IntN(digits) {
		n = 10*n + r.Int64N(10)*r.Int64N(2)
	}
	return n
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomValue returns an input for parse, and what a listener must take from it.
func randomValue(r *rand.Rand) (input string, want meaning) {
	switch r.IntN(5) {
	case 0:
		whole, fraction := amount(r, 15), oneOf(r, "", fmt.Sprintf("%02d", amount(r, 4)))
		return strings.TrimSuffix(fmt.Sprintf("number %d.%s", whole, fraction), "."), meaning{major: whole, fraction: fraction}
	case 1:
		currency, major, minor := oneOf(r, spoken.Currencies()...), amount(r, 15), amount(r, 2)
		if currency == "JPY" {
			minor = 0
		}
		sign := oneOf(r, "", "-")
		return fmt.Sprintf("money %s %s%d.%02d", currency, sign, major, minor), meaning{minus: sign != "" && major+minor > 0, major: major, minor: minor}
	case 2:
		day := time.Date(1000+r.IntN(9000), 1, 1+r.IntN(365), 0, 0, 0, 0, time.UTC)
		return "date " + oneOf(r, "mdy", "dmy", "ymd") + day.Format(oneOf(r, " 2006-01-02", " 20060102")),
			meaning{major: int64(day.Year()), month: int64(day.Month()), day: int64(day.Day())}
	case 3:
		hour, minute := r.Int64N(24), r.Int64N(60)*r.Int64N(2)
		return fmt.Sprintf("time %s %02d:%02d", oneOf(r, "t12", "t24"), hour, minute), meaning{seconds: 3600*hour + 60*minute}
	}
	seconds := amount(r, 5) * oneOf[int64](r, 1, 60)
	return fmt.Sprint("duration ", oneOf(r, "hours ", "minutes "), seconds), meaning{seconds: seconds}
}

type meaning struct {
	minus                             bool
	major, minor, month, day, seconds int64
	fraction                          string
}

var (
	scales  = map[string]int64{"thousand": 1e3, "million": 1e6, "billion": 1e9, "trillion": 1e12, "man": 1e4, "oku": 1e8, "cho": 1e12}
	lengths = map[string]int64{
		"hour": 3600, "hours": 3600, "jikan": 3600, "ji": 3600, "minute": 60, "minutes": 60, "fun": 60, "pun": 60, "second": 1, "seconds": 1, "byo": 1,
	}
)

// listener works a reading out word by word, as its hearer would. It shares nothing with the grammars.
type listener struct {
	meaning
	total, group, last int64 // of the number so far
}

func (l *listener) takeNumber() (n int64) {
	n, l.total, l.group, l.last = l.total+l.group, 0, 0, 0
	return n
}

func (l *listener) hear(word string) {
	before, after, isJoined := strings.Cut(word, "-")
	n, err := strconv.ParseInt(before, 10, 64)
	index, _ := strconv.ParseInt(after, 10, 64)
	switch {
	case err == nil && isJoined:
		if n > l.last && l.last > 0 { // ni-juppun
			n = l.last * (n - 1)
		}
		l.group += n
		l.hear(after)
	case err == nil:
		l.group, l.last = l.group+n, n
	case word == "issen":
		l.hear("1000")
	case word == "hundred":
		l.group *= 100
	case scales[word] > 0:
		l.total, l.group, l.last = l.total+l.group*scales[word], 0, 0
	case lengths[word] > 0:
		l.seconds += l.takeNumber() * lengths[word]
	case word == "pm":
		l.seconds += 12 * 3600
	case word == "minus":
		l.minus = true
	case before == "month":
		l.month = index
	case before == "day", before == "ordinal":
		l.day = l.takeNumber() + index
	case slices.Contains([]string{"cent", "cents", "penny", "pence", "sento", "pensu"}, word):
		l.minor = l.takeNumber()
	default: // a currency, a year or a filler
		l.major += l.takeNumber()
	}
}

func understand(reading string) meaning {
	var l listener
	if end := max(strings.Index(reading, "point "), strings.Index(reading, "ten ")); end >= 0 {
		point, digits, _ := strings.Cut(reading[end:], " ")
		reading, l.fraction = reading[:end]+point, strings.ReplaceAll(digits, " ", "")
	}
	for word := range strings.FieldsSeq(reading) {
		l.hear(word)
	}
	l.major += l.takeNumber()
	return l.meaning
}

func TestAReadingMeansItsValueAndItsFragmentsAreBuiltIn(t *testing.T) {
	for _, language := range []spoken.Language{spoken.English, spoken.Japanese} {
		r, used := rand.New(rand.NewPCG(15, 1)), map[string]bool{"spoken/end.flac": true}
		readAs := map[string]meaning{}
		for range 50_000 {
			input, want := randomValue(r)
			value, err := parse(input)
			if err != nil {
				t.Fatalf("%s: expected %v", input, err)
			}
			for _, name := range language.Say(value) {
				used[name+".flac"] = true
			}
			kind, _, _ := strings.Cut(input, " ")
			reading := say(language, value)
			got := understand(reading)
			// English says years and times in pairs, so of those it is only asked that no two sound alike.
			if language == spoken.English && (kind == "date" || kind == "time") {
				if _, known := readAs[kind+reading]; !known {
					readAs[kind+reading] = want
				}
				got = readAs[kind+reading]
			}
			if got != want {
				t.Fatalf("%s is %q in %s, which means %+v, want %+v", input, reading, language, got, want)
			}
		}
		builtIn, _ := fs.Glob(os.DirFS("../../prompts/internal/speech/"+string(language)), spoken.Folder+"*")
		if said := slices.Sorted(maps.Keys(used)); !slices.Equal(said, builtIn) {
			t.Errorf("%s says\n%v\nand has\n%v", language, said, builtIn)
		}
	}
}
