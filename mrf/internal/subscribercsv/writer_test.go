package subscribercsv

import (
	"encoding/csv"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/japanese"

	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

var elaborateProfiles = []string{
	`{}`,
	`{"locale":"ja","ringback":[{"play":["曲/さくら","b"]}],"forward":[{"when":["always"],"to":"2002"},{"when":["busy","unreachable"],"to":"+81333333333"}]}`,
	`{"ringback":[{"callers":["+819012345678","0801*"],"schedule":"office","play":["a"]},{"play":["b","c"],"order":"random"}]}`,
	`{"forward":[{"when":["no-answer"],"to":"2003","callers":["anonymous"]},{"when":["busy","no-answer"],"to":"sip:vm@192.0.2.1;user=phone","no_answer_seconds":9}]}`,
	`{"forward":[{"when":["always"],"to":"2002","schedule":"office"},{"when":["busy"],"to":"2002"},{"when":["busy"],"to":"2003"}]}`,
	`{"forward":[{"when":["busy"],"to":"sip:a;=cmd@example.net"}]}`,
	`{"ringback":[{"play":["=1+1"]}]}`, `{"ringback":[{"play":["@SUM(A1)"]}]}`, `{"ringback":[{"play":["-2+3"]}]}`, `{"ringback":[{"play":["＝1"]}]}`,
	`{"ringback":[{"play":["a;=1+1"]}]}`, `{"ringback":[{"play":["a|b"]}]}`, `{"ringback":[{"play":["'90s"]}]}`, `{"ringback":[{"play":["[{x"]}]}`,
	`{"ringback":[{"play":["007"]}]}`, `{"ringback":[{"play":["TRUE"]}]}`, `{"ringback":[{"play":["March 1"]}]}`, `{"ringback":[{"play":["a, \"b\""]}]}`,
}

func parsed(tb testing.TB, texts ...string) profiles {
	tb.Helper()
	all := profiles{}
	for i, text := range texts {
		profile, err := inJapan.Parse([]byte(text))
		if err != nil {
			tb.Fatal(err)
		}
		all[subscriber.Number("+8131111"+strconv.Itoa(1000+i))] = profile
	}
	return all
}

func exported(tb testing.TB, all profiles) string {
	tb.Helper()
	var file strings.Builder
	w, err := NewWriter(&file)
	for _, number := range slices.Sorted(maps.Keys(all)) {
		if err == nil {
			err = w.Write(number, all[number])
		}
	}
	if err != nil || w.Flush() != nil {
		tb.Fatal(err)
	}
	return file.String()
}

// cellsOf splits a file as a spreadsheet with that separator does.
func cellsOf(tb testing.TB, file string, separator rune) [][]string {
	tb.Helper()
	r := csv.NewReader(strings.NewReader(strings.TrimPrefix(file, "\uFEFF")))
	r.Comma, r.LazyQuotes, r.FieldsPerRecord = separator, true, -1
	rows, err := r.ReadAll()
	if err != nil {
		tb.Fatal(err)
	}
	return rows
}

var notText = regexp.MustCompile(`^[-=+@\t\r＝]|^(\d+|TRUE|March 1)$`)

// wantRoundTrip allows for what has the same meaning, such as the order of two conditions.
func wantRoundTrip(t *testing.T, all profiles) {
	t.Helper()
	file, again := exported(t, all), profiles{}
	for _, cell := range slices.Concat(cellsOf(t, file, ',')...) {
		if notText.MatchString(cell) {
			t.Errorf("a spreadsheet would not keep %q as text", cell)
		}
	}
	if findings := apply(t, again, file, nil); findings.ProblemCount > 0 || exported(t, again) != file {
		t.Errorf("%q comes back as %q, with %v", file, exported(t, again), findings.Problems)
	}
}

func TestAnExportLosesNothing(t *testing.T) {
	all := parsed(t, elaborateProfiles...)
	wantRoundTrip(t, all)
	file := exported(t, all)
	for _, cell := range slices.Concat(cellsOf(t, file, ';')...) {
		if notText.MatchString(cell) {
			t.Errorf("a spreadsheet that splits at semicolons would run %q", cell)
		}
	}
	// Some spreadsheets keep the ' as text, and some take it for their own.
	resaved := func(separator rune, mark string) string {
		var saved strings.Builder
		w := csv.NewWriter(&saved)
		w.Comma = separator
		for _, row := range cellsOf(t, file, ',') {
			for i := range row {
				row[i] = strings.TrimPrefix(row[i], mark)
			}
			_ = w.Write(row)
		}
		w.Flush()
		return saved.String()
	}
	for _, file := range []string{file, resaved(';', ""), resaved('\t', "'"), encoded(japanese.ShiftJIS, resaved(',', ""))} {
		again := profiles{}
		if findings := apply(t, again, file, nil); findings.ProblemCount > 0 || asJSON(again) != asJSON(all) {
			t.Errorf("%s\ngives %s and %v", file, asJSON(again), findings.Problems)
		}
	}
}

func TestAPlainProfileHasPlainCells(t *testing.T) {
	const want = "\uFEFFnumber,ringback,forward_always,forward_busy,forward_no_answer,forward_unreachable,locale\r\n" +
		"'+81311111000,,,,,,\r\n'+81311111001,曲/さくら|b,'2002,'+81333333333,,'+81333333333,ja\r\n"
	if got := exported(t, parsed(t, elaborateProfiles[:2]...)); got != want {
		t.Errorf("got %q", got)
	}
}

func TestOnlyTheColumnsOfAFileChange(t *testing.T) {
	const (
		ringback = `"ringback":[{"schedule":"office","play":["a"]}]`
		before   = `{"locale":"ja",` + ringback + `,"forward":[{"when":["no-answer","busy"],"to":"2002","no_answer_seconds":9}]}`
	)
	for file, want := range map[string]string{
		"number,locale\n0311111000,ja\n":                        before,
		"number,locale,forward_busy\n0311111000,,\n":            `{` + ringback + `,"forward":[{"when":["no-answer"],"to":"2002","no_answer_seconds":9}]}`,
		"number,ringback,forward_no_answer\n0311111000,,2003\n": `{"locale":"ja","forward":[{"when":["busy"],"to":"2002","no_answer_seconds":9},{"when":["no-answer"],"to":"2003"}]}`,
		exported(t, parsed(t, before)):                          before,
	} {
		stored := parsed(t, before)
		if apply(t, stored, file, nil); asJSON(stored["+81311111000"]) != want {
			t.Errorf("%q gives %s", file, asJSON(stored))
		}
	}
}

// FuzzExport begins from profiles as the API takes them, which a file's rows would not all lead to.
func FuzzExport(f *testing.F) {
	for _, text := range elaborateProfiles {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if profile, err := inJapan.Parse(text); err == nil {
			wantRoundTrip(t, profiles{"2001": profile})
		}
	})
}
