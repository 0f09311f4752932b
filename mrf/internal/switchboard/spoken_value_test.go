package switchboard_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
	"github.com/ims-mrf/mrf/prompts"
)

func defineValues(c *config.Config) {
	c.Country = "jp"
	c.Prompts.Sequences = map[string][]config.Step{
		"number":   {{Number: 1}},
		"money":    {{Money: 1}},
		"dollars":  {{Money: 1, Currency: "USD"}},
		"date":     {{Date: 1}},
		"time":     {{Time: 1, Format: "t24"}},
		"duration": {{Duration: 1}},
		"both":     {{Number: 1}, {Digits: 1}},
	}
	c.Rules = []config.Rule{{Announce: &config.Announce{Play: "dollars", Params: []string{"-12.50"}, Locale: "en", Repeat: 1}}}
}

// wantSaid compares what Alice heard, sample by sample, with those built-in fragments of a language, back to back.
func (s scene) wantSaid(language, fragments string) {
	s.T.Helper()
	library, err := prompts.Open(prompts.Options{})
	if err != nil {
		s.T.Fatal(err)
	}
	var want audiotest.Clip
	for name := range strings.FieldsSeq(fragments) {
		if !strings.Contains(name, "/") {
			name = "spoken/" + name
		}
		prompt, err := library.Find(prompts.Query{Name: language + "/" + name})
		if err != nil {
			s.T.Fatal(err)
		}
		want = append(want, audiotest.FromPCMU(prompt.Encoded(prompts.PCMU))...)
	}
	if got := s.Media.Packets(s.alice.RTP).Audio(); !slices.Equal(got, want) {
		s.T.Errorf("heard %v, want the %v of %q", got.Duration(), want.Duration(), fragments)
	}
}

func TestValuesAreSpoken(t *testing.T) {
	t.Parallel()
	for params, said := range map[string]string{
		"money;param1=1,250":                      "ja: 1000 200 50 en",
		"money;param1=1%2C250;locale=en":          "en: 1 thousand 2 hundred 50 yen",
		"money;param1=304;locale=fr":              "ja: 300 4-en",
		"money;param1=" + url.PathEscape("８，０００"): "ja: 8000 en",
		"dollars;param1=1.01;locale=en_US":        "en: 1 dollar and 1 cent",
		"number;param1=-5":                        "ja: minus 5",
		"both;param1=1.5;locale=en":               "en: 1 point 5 digits/1 digits/5",
		"date;param1=2027-01-01":                  "ja: 2000 20 7 nen month-1 day-1",
		"date;param1=20270104;locale=en":          "en: month-1 ordinal-4 20 20 7",
		"time;param1=14:04":                       "ja: 10 4-ji 4-fun",
		"time;param1=1405;locale=en":              "en: 14 oh 5",
		"duration;param1=90s":                     "ja: 1-fun 30 byo",
	} {
		t.Run(params, func(t *testing.T) {
			run(t, func(s scene) {
				s.call("annc", ";play="+params).Expect(200).Ack().Expect("BYE").Respond(200)
				s.wantSaid(said[:2], said[3:])
			}, defineValues)
		})
	}
}

func TestARulesValueIsSpoken(t *testing.T) {
	run(t, func(s scene) {
		s.call("0311112222", "").Expect(200).Ack().Expect("BYE").Respond(200)
		s.wantSaid("en", "minus 12 dollars and 50 cents")
	}, defineValues)
}

func TestFilesReplaceFragments(t *testing.T) {
	t.Parallel()
	siptest.Run(t, func(w *siptest.World) {
		for _, name := range []string{"ja/spoken/300", "spoken/en", "en/spoken/300", "fr/spoken/en"} {
			w.Prompt(name, 100*time.Millisecond)
		}
		s := scene{w, w.Server(defineValues), w.Peer()}
		s.call("annc", ";play=money;param1=300;locale=fr").Expect(200).Ack().Expect("BYE").Respond(200)
		s.wantHeard("ja/spoken/300 0s-100ms, spoken/en 100ms-200ms")
	})
}

func TestBadValueGets400WithTheFormExpected(t *testing.T) {
	run(t, func(s scene) {
		for params, form := range map[string]string{
			"number":                 "a number such as 1250",
			"number;param1=12,50":    "a number such as 1250",
			"money;param1=12.50":     "a whole amount of yen",
			"dollars;param1=1.250":   "an amount such as",
			"date;param1=01/04/2027": "a date that exists, with the year first",
			"date;param1=tomorrow":   "a date that exists",
			"time;param1=2460":       "a time from 00:00 to 23:59",
			"duration;param1=1:30":   "whole seconds such as 90",
		} {
			s.call("annc", ";play="+params).Expect(400).WantIn("Warning", "param1 to be "+form)
		}
		s.wantHeard()
	}, defineValues)
}
