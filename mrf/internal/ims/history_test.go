package ims_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// parse and format write headers a line each.
func parse(text string) (headers sipmsg.Headers) {
	for line := range strings.Lines(text) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ": ")
		headers.Add(name, value)
	}
	return headers
}

func format(headers sipmsg.Headers) string {
	var lines []string
	for _, h := range headers {
		lines = append(lines, h.Name+": "+h.Value)
	}
	return strings.Join(lines, "\n")
}

func uri(t *testing.T, text string) sipmsg.URI {
	t.Helper()
	parsed, err := sipmsg.ParseURI(text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

func sameUser(a, b sipmsg.URI) bool { return number.User(a) == number.User(b) }

func TestRetargeted(t *testing.T) {
	const c = "<sip:c@x;cause=486>;index="
	for name, test := range map[string]struct {
		dialled, headers, privacy string
		want                      []string
	}{
		"first": {"sip:b@x", "", "none", []string{"<sip:b@x?Privacy=none>;index=1", c + "1.1;mp=1"}},
		"tel": {"tel:+1555;npdi", "", "history",
			[]string{"<sip:+1555;npdi@home;user=phone?Privacy=history>;index=1", c + "1.1;mp=1"}},
		"a tel entry is made able to carry privacy": {"tel:+1555", "History-Info: <tel:+1555>;index=1", "history",
			[]string{"<sip:+1555@home;user=phone?Privacy=history>;index=1", c + "1.1;mp=1"}},
		"a gap": {"sip:b@x", "History-Info: <sip:a@x>;index=1.2", "",
			[]string{"<sip:a@x>;index=1.2", "<sip:b@x>;index=1.2.0.1", c + "1.2.0.1.1;mp=1.2.0.1"}},
		"privacy is never lifted": {"sip:b@x", "History-Info: <sip:b@x?privacy=History>;index=1", "none",
			[]string{"<sip:b@x?privacy=History>;index=1", c + "1.1;mp=1"}},
		"privacy covers each entry of the user": {"sip:b@ue",
			"History-Info: <sip:a@x>;index=1, <sip:b@x>;index=1.1;mp=1, <sip:b@ue>;index=1.1.1;rc=1.1", "history",
			[]string{"<sip:a@x>;index=1", "<sip:b@x?Privacy=history>;index=1.1;mp=1", "<sip:b@ue?Privacy=history>;index=1.1.1;rc=1.1", c + "1.1.1.1;mp=1.1.1"}},
		"a malformed entry": {"sip:b@x", "History-Info: <>;index=1", "", []string{"<sip:b@x>;index=1", c + "1.1;mp=1"}},
		"Diversion, newest first": {"sip:b@x",
			"Diversion: <sip:two@x>;reason=\"no-answer\";privacy=full\nDiversion: <sip:one@x>;reason=time-of-day", "",
			[]string{"<sip:one@x>;index=1", "<sip:two@x;cause=404?Privacy=history>;index=1.1;mp=1", "<sip:b@x;cause=408>;index=1.1.1;mp=1.1", c + "1.1.1.1;mp=1.1.1"}},
	} {
		t.Run(name, func(t *testing.T) {
			before := ims.HistoryOf(uri(t, test.dialled), parse(test.headers), "home", sameUser)
			kept := slices.Clone(before)
			after := before.Retargeted(ims.Retarget{To: uri(t, "sip:c@x"), Cause: ims.Busy, Privacy: test.privacy})
			if got := slices.Collect(after.Headers().Values(ims.HistoryHeader)); !slices.Equal(got, test.want) {
				t.Errorf("got  %q\nwant %q", got, test.want)
			}
			if !slices.Equal(before, kept) {
				t.Errorf("the earlier history became %v", before)
			}
		})
	}
}

func TestDiverters(t *testing.T) {
	for entries, want := range map[string][]string{
		"<sip:a@x>;index=1": nil,
		"<sip:a@x>;index=1, <sip:b@x;cause=380>;index=1.1;mp=1":                                          nil,
		"<sip:b@x;cause=302>;index=1":                                                                    {""},
		"<sip:a@x>;index=1, <sip:b@x;cause=487>;index=1.1":                                               {"a"},
		"<sip:a@x>;index=1, <sip:b@x;cause=302>;index=1.1;mp=1, <sip:ue@x;cause=302>;index=1.1.1;rc=1.1": {"a"},
		"<sip:a@x>;index=1, <sip:ue@x>;index=1.1;rc=1, <sip:b@x;cause=408>;index=1.2;mp=1":               {"a"},
	} {
		var got []string
		for _, diverter := range ims.ParseHistory(sipmsg.Field(ims.HistoryHeader, entries)).Diverters() {
			got = append(got, diverter.User)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: diverted by %q, want %q", entries, got, want)
		}
	}
}

func TestDiversionCount(t *testing.T) {
	for value, want := range map[string]int{
		"<sip:a@x>":                          1,
		"<sip:a@x>;counter=3, <tel:+1555>":   4,
		`<sip:a@x>;counter="2"`:              2,
		"<sip:a@x>;counter=-1":               1,
		"<sip:a@x>;counter=9999999999999999": 99,
		"<>":                                 0,
	} {
		if got := ims.DiversionCount(sipmsg.Field(ims.DiversionHeader, value)); got != want {
			t.Errorf("%s counts %d, want %d", value, got, want)
		}
	}
}
