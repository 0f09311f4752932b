package promptcheck

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/prompts"
)

func TestSequencesAreCheckedByStepAndURLsByPrefix(t *testing.T) {
	origin := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a URL was fetched") }))
	defer origin.Close()
	cfg := config.Default()
	cfg.Prompts.Fetch = []string{origin.URL + "/audio/"}
	cfg.Prompts.Sequences = map[string][]config.Step{
		"moved":  {{Play: "unallocated"}, {Pause: time.Second}, {Digits: 2}},
		"broken": {{Play: "transfer"}, {Play: "lost"}},
		"by-uri": {{Digits: 9}, {Play: "gone"}},
	}
	cfg.Rules = []config.Rule{
		{Name: "good", Announce: &config.Announce{Play: "/provisioned/moved", Params: []string{"03", "1111"}, Locale: "ja"}},
		{Name: "allowed", Announce: &config.Announce{Play: origin.URL + "/audio/a.wav"}},
		{Name: "short", Announce: &config.Announce{Play: "moved", Params: []string{"03"}}},
		{Name: "step", Forward: &config.Forward{Guidance: "broken"}},
		{Name: "outside", Ringback: &config.Onward{Ringback: origin.URL + "/other/a.wav?token=secret"}},
	}
	library, err := prompts.Open(prompts.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var lines strings.Builder
	for _, m := range FindMissing(cfg, library) {
		fmt.Fprintf(&lines, "%s|%s|%s|%v\n", m.Rule, m.Key, m.Prompt, m.Err)
	}
	got := lines.String()
	want := regexp.MustCompile(`^short\|announce.play\|.*step 3 .*param2.*
step\|forward.guidance\|lost\|.*
outside\|ringback.play\|[^?\n]*/other/a.wav\|[^?\n]*prompts.fetch
\|prompts.sequences.by-uri\|gone\|.*
$`)
	if !want.MatchString(got) {
		t.Errorf("got:\n%s", got)
	}
}

func TestARulesValuesAreChecked(t *testing.T) {
	cfg := config.Default()
	cfg.Prompts.Sequences = map[string][]config.Step{"due": {{Play: "balance"}, {Money: 1}, {Date: 2}, {Play: "spoken/end"}}}
	cfg.Rules = []config.Rule{
		{Name: "good", Announce: &config.Announce{Play: "due", Params: []string{"12.50", "2027-01-04"}, Locale: "fr"}},
		{Name: "bad", Announce: &config.Announce{Play: "due", Params: []string{"12.50", "01/04/2027"}}},
	}
	library, err := prompts.Open(prompts.Options{})
	if err != nil {
		t.Fatal(err)
	}
	const want = `step 3 of sequence "due" speaks param2: got "01/04/2027", expected a date that exists, with the year first`
	if got := FindMissing(cfg, library); len(got) != 1 || got[0].Rule != "bad" || !strings.HasPrefix(got[0].Err.Error(), want) {
		t.Errorf("got %v", got)
	}
	if got := strings.Join(LocaleWarnings(cfg, library), "\n"); !strings.Contains(got, "values cannot be spoken in fr, and will be in en") {
		t.Errorf("got the warnings %q", got)
	}
}
