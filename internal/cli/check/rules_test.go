package check

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf"
)

// warningsOf checks rules, one to a line, beside a folder with prompts in fr and pt_BR.
func warningsOf(t *testing.T, rules string) (warnings []string) {
	t.Helper()
	dir := t.TempDir()
	for _, name := range []string{"fr/hello.sln", "pt_BR/hello.sln"} {
		testenv.WriteFile(t, dir, name, []byte(strings.Repeat("\x00\x20\x00\xe0", 400)))
	}
	text := "country: jp\nsip: {listen: 'udp://127.0.0.1:5999', domain: home.test}\nrtp: {codecs: [PCMU]}\nhttp: {listen: 'off'}\nschedules: {day: {open: '08:00-20:00'}}\nrules:\n"
	text += "  - {" + strings.ReplaceAll(rules, "\n", "}\n  - {") + "}\n"
	cfg, err := config.Load(config.Sources{File: testenv.WriteFile(t, t.TempDir(), "mrf.yaml", []byte(text))})
	if err != nil {
		t.Fatal(err)
	}
	cfg.Prompts.Dir = dir
	var report strings.Builder
	if err := Run(cfg, Options{}, &report); err != nil {
		t.Fatalf("%v\n%s", err, &report)
	}
	for line := range strings.Lines(report.String()) {
		if warning, found := strings.CutPrefix(strings.TrimSpace(line), "Warning: "); found {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

// wantWarnings takes the start of each warning.
func wantWarnings(t *testing.T, rules string, want ...string) {
	t.Helper()
	if got := warningsOf(t, rules); !slices.EqualFunc(got, want, strings.HasPrefix) {
		t.Errorf("%s\n got %q\nwant %q", rules, got, want)
	}
}

const police = "emergency: {urn: 'urn:service:sos.police', answering_point: '+81322222222', domain: psap.test}"

func TestARuleIsReportedOnlyIfAnEarlierOneTakesAllItsCalls(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		first, second string
		covers        bool
	}{
		{"", "called: alice", true},
		{"", "", true},
		{"called: '*'", "calling: '090*'", true},
		{"called: 03-1111-2222", "called: '+81311112222'", true},
		{"called: '+813*'", "called: 03-1111-2222", true},
		{"called: '03*'", "called: '+8131111*'", true},
		{"called: '+813*'", "called: '031111*'", true},
		{"called: 'Sales*'", "called: sales-east, calling: bob", true},
		{"called: '*21#'", "called: '*21#'", true},
		{"calling: '+8190*'", "called: '100', calling: 090-1111-2222", true},
		{"header: {Subject: '*'}", "header: {subject: a, Priority: b}", true},
		{"header: {Subject: '*b*'}", "header: {Subject: 'abc*'}", true},
		{"called: [alice, '03*']", "called: [03-1111-2222, alice], calling: [a, b]", true},
		{"schedule: day", "called: alice, schedule: day", true},
		{"", "schedule: '!day'", true},

		{"called: [alice, bob]", "called: [alice, bob, carol]", false},
		{"called: [alice, bob], calling: a", "called: [alice, bob], calling: [a, b]", false},
		{"schedule: day", "", false},
		{"schedule: '!day'", "", false},
		{"schedule: '!day'", "schedule: day", false},
		{"called: alice", "", false},
		{"called: '+81*'", "", false},
		{"called: 03-1111-2222", "called: '+813*'", false},
		{"called: '0300000000'", "called: '03*'", false},
		{"called: '+813*'", "called: '031*'", false}, // the short code 031 is left
		{"called: '+81*'", "called: '0*'", false},    // and so are calls abroad
		{"called: '100', calling: bob", "called: '100'", false},
		{"header: {Subject: a, Priority: b}", "header: {Subject: a}", false},
		{"header: {Subject: 'a*'}", "header: {Subject: '*a'}", false},
		{"header: {Subject: '*a'}", "header: {Subject: 'a*'}", false},
		{"called: alice", "called: echo", false},
	} {
		var want []string
		if c.covers {
			want = []string{`rule "rule 2": it can never match, as rule "rule 1" takes its calls first`}
		}
		wantWarnings(t, "match: {"+c.first+"}, reject: {}\nmatch: {"+c.second+"}, reject: {}", want...)
	}
}

func TestARuleThatIsOffIsCheckedAsIfOnAndHidesNone(t *testing.T) {
	t.Parallel()
	wantWarnings(t, "name: a, enabled: false, reject: {}\nreject: {}")
	wantWarnings(t, "reject: {}\nname: b, enabled: false, reject: {}", `rule "b": it can never match, as rule "rule 1"`)
	wantWarnings(t, "enabled: false, match: {called: [03-1111-1111, 03-1111-2222]}, forward: {to: 03-1111-2222}", `rule "rule 1": it forwards to itself`)
}

func TestRulesThatTheOrderOfRoutingLeavesOutAreReported(t *testing.T) {
	t.Parallel()
	wantWarnings(t, "match: {called: annc}, reject: {}", `rule "rule 1": it can never match, as the annc service`)
	wantWarnings(t, "match: {header: {Priority: psap-callback}}, reject: {}", `rule "rule 1": it can never match, as the psap_callback service`)
	wantWarnings(t, "reject: {}\nmatch: {called: '110'}, "+police)
	wantWarnings(t, "reject: {}\nmatch: {called: '11*'}, "+police, `rule "rule 2": it can never match a dialled number, as rule "rule 1"`)
	wantWarnings(t, "match: {called: '110'}, reject: {}\nmatch: {called: '110'}, "+police+"\nmatch: {called: 03-2222-2222}, reject: {}",
		`rule "rule 1": it can never match, as rule "rule 2"`, `rule "rule 3": it can never match, as a call to an answering point's`)

	wantWarnings(t, "match: {calling: '090*', header: {P-Asserted-Identity: '*cpc=payphone*'}}, reject: {}\nreject: {}")

	const forward, diverted = "match: {called: '100'}, forward: {to: '200'}\n", "header: {P-Served-User: '*;orig-cdiv'}"
	wantWarnings(t, forward+strings.TrimSpace(forward), `rule "rule 2": it can never match, as rule "rule 1"`)
	wantWarnings(t, forward+"match: {called: '100'}, reject: {}", `rule "rule 2": it matches only calls marked orig-cdiv, as rule "rule 1"`)
	wantWarnings(t, forward+"match: {called: '100', "+diverted+"}, reject: {}")
	wantWarnings(t, "match: {"+diverted+"}, forward: {to: '200'}", `rule "rule 1": it can never match, as a call marked orig-cdiv`)
	wantWarnings(t, "assist: {}\nreject: {}", `rule "rule 2": it matches only assisted calls that come by again, as rule "rule 1"`)
}

func TestAForwardToItselfIsReported(t *testing.T) {
	t.Parallel()
	const itself = `rule "rule 1": it forwards to itself`
	for _, rule := range []string{
		"match: {called: 03-1111-2222}, forward: {to: '+81311112222'}",
		"match: {called: 03-1111-2222}, forward: {to: 03-1111-2222, when: busy}",
		"match: {called: '+813*', calling: '090*'}, forward: {to: 03-1111-2222}",
		"match: {called: 0120-111111}, translate: {to: '+81120111111'}",
		"match: {called: alice}, forward: {to: 'sip:Alice@home.test'}",
		"forward: {to: 'sip:bob@127.0.0.1:5999'}",
	} {
		wantWarnings(t, rule, itself)
	}
	circle := func(when string) string {
		return "match: {called: '100'}, forward: {to: '200'" + when + "}\nmatch: {called: '200'}, forward: {to: '100'}\nmatch: {called: '300'}, forward: {to: '100'}"
	}
	wantWarnings(t, circle(""), itself+`, through rule "rule 2"`, `rule "rule 2": it forwards to itself, through rule "rule 1"`)
	for _, rules := range []string{
		circle(", when: busy"),
		"forward: {to: 03-1111-2222}",
		"match: {called: 03-1111-2222}, forward: {to: 'sip:0311112222@voicemail.test'}",
		"match: {called: '100'}, forward: {to: 'sip:annc@127.0.0.1:5999;play=unavailable'}",
		"match: {called: 03-1111-2222}, assist: {}\nmatch: {called: '+813*'}, forward: {to: 03-1111-2222}",
	} {
		wantWarnings(t, rules)
	}
}

func TestALocaleWithNoPromptsIsReportedOnce(t *testing.T) {
	t.Parallel()
	for _, locale := range []string{"ja", "en_GB", "fr_CA", "pt_BR"} {
		wantWarnings(t, "announce: {play: unavailable, locale: "+locale+"}")
	}
	wantWarnings(t, "announce: {play: unavailable, locale: pt}", `rule "rule 1": announce.locale: there are no prompts for pt`)
	wantWarnings(t, "match: {called: '1'}, forward: {to: '2', locale: jp}\nannounce: {play: unavailable, locale: jp}",
		`rule "rule 1": forward.locale: there are no prompts for jp`)
}

func TestRulesThatWereNotComparedAreOwnedUpTo(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if got, err := mrf.CheckRules(ctx, mustLoad(t, announce)); err != nil || len(got) != 1 || !strings.Contains(got[0], "only the first 0 of 1") {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestASubscriberRuleThatIsNeverAskedIsReported(t *testing.T) {
	t.Parallel()
	from := func(host string) string { return "subscriber: {lookup: 'http://" + host + "/{called}'}\n" }
	wantWarnings(t, "match: {called: '03*'}, "+from("a")+from("a")+from("b")+"route: {}")
	wantWarnings(t, from("a")+from("a")+"route: {}", `rule "rule 2": it can never match, as rule "rule 1" takes its calls first`)
	wantWarnings(t, from("a")+from("b")+from("c")+from("d")+from("e")+"route: {}", `rule "rule 5": it can never match, as a call asks only 4 sources`)
}
