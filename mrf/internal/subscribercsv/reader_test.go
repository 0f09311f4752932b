package subscribercsv

import (
	"bytes"
	"encoding/json"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sheet"
	"github.com/ims-mrf/mrf/mrf/internal/subscriber"
)

var inJapan = subscriber.Checker{Numbers: number.PlanOf("jp"), HasSchedule: func(name string) bool { return name == "office" }}

type profiles = map[subscriber.Number]subscriber.Profile

// apply imports a file into stored.
func apply(tb testing.TB, stored profiles, file string, encoding *sheet.Encoding) (findings Findings) {
	tb.Helper()
	for row, err := range (File{Content: strings.NewReader(file), Encoding: encoding, Checker: inJapan}).Rows(tb.Context(), &findings) {
		if err != nil {
			tb.Fatal(err)
		}
		if stored[row.Number], _, err = row.Change.Apply(stored[row.Number]); err != nil {
			findings.Add(Problem{Row: row.Place, Problem: err.Error()})
		}
	}
	return findings
}

func asJSON[T profiles | subscriber.Profile](value T) string {
	text, _ := json.Marshal(value)
	return string(text)
}

func encoded(in encoding.Encoding, text string) string {
	text, err := in.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return text
}

// The second bytes of ポ and 表 in Shift-JIS are | and \.
const (
	clean = "number,ringback,forward_busy,locale\n0311110001,曲/ポップス表|songs/b,+81333333333,ja\n2001,\"rock, live\",2002,\n"
	want  = `{"+81311110001":{"locale":"ja","ringback":[{"play":["曲/ポップス表","songs/b"]}],"forward":[{"when":["busy"],"to":"+81333333333"}]},` +
		`"2001":{"ringback":[{"play":["rock, live"]}],"forward":[{"when":["busy"],"to":"2002"}]}}`
)

func cleanWith(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

// savedFiles are all the same as clean. Each has the warning that it must give, if any.
var savedFiles = map[string]struct{ file, warning string }{
	"clean":                 {file: clean},
	"semicolons":            {file: cleanWith(`"rock, live"`, "rock, live", ",", ";")},
	"tabs":                  {file: cleanWith(", ", ", ", ",", "\t")},
	"sep line":              {file: "sep=;\r\n" + cleanWith(", ", ", ", ",", ";")},
	"byte-order mark":       {file: "\uFEFF" + cleanWith("number", `"number"`)},
	"CRLF":                  {file: cleanWith("\n", "\r\n")},
	"CR":                    {file: cleanWith("\n", "\r")},
	"no last line end":      {file: strings.TrimSuffix(clean, "\n")},
	"end of file of DOS":    {file: clean + "\x1A"},
	"Shift-JIS":             {encoded(japanese.ShiftJIS, clean), "read as Shift-JIS"},
	"Unicode text of Excel": {file: encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), cleanWith(", ", ", ", ",", "\t", "\n", "\r\n"))},
	"UTF-16BE":              {file: encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean)},
	"UTF-16LE with no mark": {file: encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean)},
	"UTF-16BE with no mark": {file: encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean)},
	"title":                 {"The \"new\" list; March\nNumber,2\n\n" + clean, "header is in row 4"},
	"a year as the title":   {"2027,,,\n1,2,3,4\n" + clean, "header is in row 3"},
	"empty rows":            {file: "\n,,,\n" + cleanWith("\n", "\n\n , ,,\n")},
	"empty columns":         {file: cleanWith("\n", ",,,\n")},
	"header in words":       {file: cleanWith("number", " NUMBER ", "forward_busy", "Forward Busy", "locale", "Ｌｏｃａｌｅ")},
	"spaces":                {file: cleanWith(", ", ", ", ",", ", ", "|", " | ")},
	"another order":         {file: "locale,forward_busy,number,ringback\nja,0333333333,0311110001,曲/ポップス表|songs/b\n,2002,2001,\"rock, live\"\n"},
	"full-width digits":     {file: cleanWith("0311110001", "０３－１１１１－０００１", "2002", "２００２")},
	"lost plus":             {file: cleanWith("+81", "81", "0311", "81311")},
	"decimals":              {file: cleanWith("0311110001", "81311110001.0", "+81333333333", "81333333333.00", "2002", `"2002,0"`)},
	"exponent, every digit": {file: cleanWith("0311110001", "8.1311110001E+10", "2002", "2.002000e+03")},
	"kept as text":          {file: cleanWith("0311110001", `"=""0311110001"""`, "+81", "'+81")},
	"accents of macOS":      {file: cleanWith("ポ", "ホ\u309A")},
	"another column":        {cleanWith("locale\n", "locale,Name\n", "ja\n", "ja,Jos\xE9\n", ",\n", ",,\n"), `column E, "Name", is not known`},
	"a column with no name": {cleanWith("number", ",number", "\n0", "\n0,0", "\n2", "\n1,2"), "column A has no name"},
	"a short row":           {cleanWith("2002,", "2002"), "row 3 has fewer cells"},
}

func TestFilesAsSpreadsheetsSaveThem(t *testing.T) {
	for name, c := range savedFiles {
		stored := profiles{}
		findings := apply(t, stored, c.file, nil)
		warnings := strings.Join(findings.Warnings, "\n")
		if asJSON(stored) != want || findings.ProblemCount > 0 || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s gives %s and %+v", name, asJSON(stored), findings)
		}
	}
}

var badFiles = map[string]string{
	"":                                       "the file is empty",
	"PK\x03\x04\x14\x00":                     "the file is a workbook (.xlsx",
	"0311110001,songs/a\n":                   "row 1: the file needs a header",
	"number,name\n":                          "row 1: beside number, the header needs",
	cleanWith("number", "msisdn"):            "row 1: the header has no column named number",
	cleanWith("_busy", "_bussy"):             "row 1, column forward_bussy: there is no such column; did you mean forward_busy?",
	cleanWith("_busy", "_on_engaged"):        "row 1, column forward_on_engaged: there is no such column; did you mean forward_always or",
	cleanWith("locale", "Ringback"):          "row 1, column Ringback: the column is there twice, as B and D",
	cleanWith("\n", "", `"`, ""):             "row 1: the file is all one line; if it was sent with curl -d",
	cleanWith("0311", "311"):                 `row 2, column number: got "311110001", expected a number with its leading 0`,
	cleanWith("0311110001", "8.13E+10"):      `row 2, column number: got "8.13E+10", expected the number's own digits: a spreadsheet has rewritten it`,
	cleanWith("0311110001", ""):              `row 2, column number: got "", expected a telephone number`,
	cleanWith("2002", `"8,13E+10"`):          `row 3, column forward_busy: got "8,13E+10", expected the number's own digits`,
	cleanWith("2002", "-"):                   `row 3, column forward_busy: got "-", expected a number or a SIP URI`,
	cleanWith("2002", "-3255"):               `row 3, column forward_busy: got "-3255", expected the number's own digits: a spreadsheet has taken its hyphens`,
	cleanWith(`"rock, live"`, "#N/A"):        `row 3, column ringback: got "#N/A", expected a value`,
	cleanWith("ja", "Japanese"):              `row 2, column locale: got "Japanese", expected a language`,
	cleanWith("2001", "+81 3-1111-0001"):     "row 3, column number: the subscriber +81311110001 is in row 2 too",
	cleanWith("ja\n", "ja,x\n"):              "row 2, column E: the row has more cells than the header",
	cleanWith(`live"`, "live"):               `row 3: a cell begins with a ", but does not end with one`,
	cleanWith("songs/b", `12" mix`):          `row 2: a cell that has a " must be in quotes`,
	cleanWith("2002,\n", "20"):               "row 3: the file ends in the middle of this row",
	cleanWith("2002", `"[{""to"": 5}]"`):     "row 3, column forward_busy: forward[0].to: got a JSON number",
	cleanWith("2002", `"{""to"": ""1""}"`):   "row 3, column forward_busy: the cell begins as JSON, but is no list",
	cleanWith("rock, live", `[""a"",""b""]`): "row 3, column ringback: the cell begins as JSON, but is no list",
	"0311110002\n" + clean:                   "row 1, column number: this subscriber stands above the header, which is in row 2",
	"number,locale\n2002,ja\n" + clean:       "row 2, column number: this subscriber stands above the header, which is in row 3",
	cleanWith("2002", `"[{},null]"`):         "row 3, column forward_busy: each entry must be an object",

	encoded(charmap.Windows1252, "number,ringback\n2001,cafés\n2002,l’école\n"): "row 2, column ringback: got \"caf\uFFFDs\", expected text in a known encoding",
	encoded(japanese.EUCJP, "number,ringback\n2001,さくら\n"):                      "row 2, column ringback: got \"\uFFFD",
	clean + `2003,"` + strings.Repeat("a\n", 1<<20):                             "row 4: the row is longer than 512 KiB",
	// A spreadsheet hides the sep line, counts empty rows, and has a cell of three lines in one.
	"sep=,\nTitle\n\nnumber,locale,note\n2001,ja,\"a\r\nb\nc\"\n\n,,\nx,ja,\n": "row 7, column number:",
}

func TestAProblemNamesItsRowColumnAndCause(t *testing.T) {
	for file, want := range badFiles {
		if findings := apply(t, profiles{}, file, nil); findings.ProblemCount == 0 || !strings.HasPrefix(findings.Problems[0].String(), want) {
			t.Errorf("%.200q gives %v, want %s", file, findings.Problems, want)
		}
	}
}

func TestAnEncodingThatIsGivenIsUsed(t *testing.T) {
	for name, file := range map[string]string{"EUC-JP": encoded(japanese.EUCJP, clean), "cp932": encoded(japanese.ShiftJIS, clean), "latin1": "\uFEFF" + clean} {
		encoding, err := sheet.EncodingNamed(name)
		stored := profiles{}
		if findings := apply(t, stored, file, &encoding); err != nil || asJSON(stored) != want || findings.Warnings != nil {
			t.Errorf("%s gives %s, %+v, %v", name, asJSON(stored), findings, err)
		}
	}
}

func TestFindingsAreBounded(t *testing.T) {
	file := "number,locale" + strings.Repeat(",note", 200) + "\n" + strings.Repeat(strings.Repeat("x", 500)+",ja\n", 1000)
	f := apply(t, profiles{}, file, nil)
	if f.ProblemCount != 1000 || len(f.Problems) != maxProblems || len(f.Warnings) != maxWarnings || len(f.Problems[0].Value) != 80 {
		t.Errorf("got %d of %d problems, the first %+v, and %d warnings", len(f.Problems), f.ProblemCount, f.Problems[0], len(f.Warnings))
	}
}

func TestAnEmptyListClears(t *testing.T) {
	stored := profiles{}
	apply(t, stored, clean, nil)
	if findings := apply(t, stored, "number,ringback,forward_busy\n2001,[],[ ]\n", nil); findings.ProblemCount > 0 || asJSON(stored["2001"]) != "{}" {
		t.Errorf("got %s and %+v", asJSON(stored["2001"]), findings)
	}
}

func TestARowDoesNotKeepTheCellsThatArePassedOver(t *testing.T) {
	const rows, noteBytes = 50, 400 << 10
	file := []byte("number,ringback,locale,note\n")
	for i := range rows {
		file = fmt.Appendf(file, "+8190%08d,songs/a,ja,%s\n", i, strings.Repeat("x", noteBytes))
	}
	inUse := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before := inUse()
	var kept []Row
	for row := range (File{Content: bytes.NewReader(file), Checker: inJapan}).Rows(t.Context(), new(Findings)) {
		kept = append(kept, row)
	}
	if grown := inUse() - before; len(kept) != rows || grown > rows*noteBytes/4 {
		t.Errorf("%d rows keep %d kB", len(kept), grown>>10)
	}
	runtime.KeepAlive(file)
	runtime.KeepAlive(kept)
}

// FuzzRows wants every row that is given to be a sound profile, which an export then keeps.
func FuzzRows(f *testing.F) {
	for _, c := range savedFiles {
		f.Add(c.file)
	}
	for file := range badFiles {
		f.Add(file[:min(len(file), 1000)])
	}
	f.Add(exported(f, parsed(f, elaborateProfiles...)))
	f.Fuzz(func(t *testing.T, file string) {
		stored := profiles{}
		if apply(t, stored, file, nil).ProblemCount > 0 {
			return
		}
		for _, profile := range stored {
			if checked, err := inJapan.Check(profile); err != nil || asJSON(checked) != asJSON(profile) {
				t.Fatalf("%s is not sound: %v", asJSON(profile), err)
			}
		}
		wantRoundTrip(t, stored)
	})
}

func BenchmarkRows(b *testing.B) {
	const rows = 10_000
	file := []byte(strings.Join(columnNames[:], ",") + "\n")
	for i := range rows {
		file = fmt.Appendf(file, "090-1111-%04d,songs/a|songs/b,,03-3333-3333,,,ja\n", i)
	}
	for b.Loop() {
		for _, err := range (File{Content: bytes.NewReader(file), Checker: inJapan}).Rows(b.Context(), new(Findings)) {
			if err != nil {
				b.Fatal(err)
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows), "ns/row")
}
