package config

import (
	"fmt"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"
)

func ruleFile(t *testing.T, keys string) Sources {
	t.Helper()
	return Sources{File: writeConfig(t, "rules:\n  - {"+keys+"}\n")}
}

func loadRule(t *testing.T, keys string) Rule {
	t.Helper()
	return mustLoad(t, ruleFile(t, keys)).Rules[0]
}

func TestEveryRuleKey(t *testing.T) {
	const shared = "model: gateway, ringback_server: 'SIP:rbt@[::1]:5070;transport=tcp', failure: sorry, locale: en_GB, ringback_after: off, redirect: follow, media: anchor, callee_srtp: optional"
	onward := func(early EarlyMedia, ringback string, limit int) Onward {
		return Onward{Gateway, early, ringback, "sip:rbt@[::1]:5070;transport=tcp", "sorry", nil, "en_GB", false, Never, FollowRedirect, limit, AnchorMedia, CalleeSRTPOptional}
	}
	for keys, want := range map[string]Rule{
		"match: {called: 'tel:+81 3-1111*', calling: 0123, header: {X-A: 'b*', X-B: 007}}, reject: {status: 603, q850: 21}": {
			Match: Match{Called: "+8131111*", Calling: "0123", Headers: []HeaderMatch{{"X-A", "b*"}, {"X-B", "007"}}}, Reject: &Reject{603, 21}},
		"announce: {play: a, locale: ja, repeat: forever, delay: 1s, duration: 1m, early: true, final: 404, q850: 1}": {
			Announce: &Announce{"a", "ja", nil, false, Forever, time.Second, time.Minute, true, 404, 1}},
		"forward: {to: (03) 1111.2222, when: [busy, no-answer], no_answer_timeout: 5s, guidance: none, invite: during-guidance, " +
			"notify: true, privacy: none, diversion_limit: 2, early_media: keep, ringback: off, " + shared + "}": {
			Forward: &Forward{"0311112222", []Condition{Busy, NoAnswer}, nil, 5 * time.Second, None, DuringGuidance, true, PrivacyNone, 2, onward(KeepOwn, None, 0)}},
		"translate: {to: 'sip:a@b', guidance: g, invite: during-guidance, ringback: r, diversion_limit: 3, " + shared + "}": {
			Translate: &Translate{"sip:a@b", "g", DuringGuidance, onward(PassCallee, "r", 3)}},
		"ringback: {play: song, " + shared + "}": {Ringback: new(onward(KeepOwn, "song", 5))},
		"assist: {" + shared + "}":               {Assist: new(onward(PassCallee, "ringback", 5))},
		"route: {" + shared + "}":                {Route: new(onward(PassCallee, "ringback", 5))},
		"subscriber: {lookup: 'https://u:p@crm/{called}?from={calling}', cache: off, no_answer_timeout: 5s, guidance: g, " + shared + "}": {
			Subscriber: &Subscriber{"https://u:p@crm/{called}?from={calling}", Uncached, Forward{"", nil, nil, 5 * time.Second, "g", AfterGuidance, false, PrivacyHistory, 5, onward("", "ringback", 0)}}},
		"assist: ": {Assist: &Onward{Model: Forking, EarlyMedia: PassCallee, Ringback: "ringback", RingbackAfter: 2 * time.Second, Redirect: PassRedirect, DiversionLimit: 5, Media: DirectMedia}},
	} {
		want.Name = "rule 1"
		loaded := mustLoad(t, ruleFile(t, keys))
		wantEqual(t, loaded.Rules, []Rule{want})
		completed, err := loaded.Complete()
		wantEqual(t, err, nil)
		wantEqual(t, completed, loaded)
	}
}

func TestKeysThatTakeAMap(t *testing.T) {
	loaded := mustLoad(t, ruleFile(t, "ringback: {play: song, early_media: pass}, forward: {to: {busy: 03-1, no-answer: 'sip:vm@a'}, "+
		"ringback_server: 'SIP:{called}@a;from={calling}', failure: {404: a, Q850-17: b, 5XX: c, 603: none, default: d}}"))
	rule := loaded.Rules[0]
	wantEqual(t, rule.Forward.ToWhen, map[Condition]string{Busy: "031", NoAnswer: "sip:vm@a"})
	wantEqual(t, rule.Forward.RingbackServer, "sip:{called}@a;from={calling}")
	wantEqual(t, rule.Forward.Failures, &FailurePrompts{map[int]string{17: "b"}, map[int]string{404: "a", 603: None}, map[int]string{5: "c"}})
	wantEqual(t, fmt.Sprint(rule.Action(), rule.Prompts()),
		"forward[{guidance transfer } {ringback ringback } {failure d } {failure.q850-17 b } {failure.404 a } {failure.5xx c } {ringback.play song }]")
	completed, err := loaded.Complete()
	wantEqual(t, err, nil)
	wantEqual(t, completed, loaded)
}

func TestPatternsAreStoredWithoutSeparators(t *testing.T) {
	for text, want := range map[string]string{"*21#": "*21#", "*21*03-1*": "*21*031*", "*": "*", "+*": "+*", "TEL:110": "110", "a.b-c*": "a.b-c*"} {
		wantEqual(t, loadRule(t, "reject: , match: {called: '"+text+"'}").Match.Called, want)
	}
}

func TestNextHopAndEarlyMediaNetworks(t *testing.T) {
	for text, want := range map[string]string{
		"scscf.example.net": "sip:scscf.example.net", "192.0.2.1:5070": "sip:192.0.2.1:5070", "::1": "sip:[::1]", "[::1]:5070": "sip:[::1]:5070", "sip:a;lr": "sip:a;lr",
	} {
		wantEqual(t, mustLoad(t, Sources{Env: []string{"MRF_SIP_NEXT_HOP=" + text}}).SIP.NextHop, want)
	}
	for _, text := range []string{"udp://a", "tel:110", "sips:", "a:0", "a:65536", "5060", "1.2.3.256", "<sip:a>", "sip:a?x=y", "sip:a\r\nX: y", "sip:", "sip:u:p@a"} {
		if got := mistakesOf(t, Sources{Env: []string{"MRF_SIP_NEXT_HOP=" + text}}); !strings.Contains(got, "expected a host or a SIP URI") {
			t.Errorf("%q gave %s", text, got)
		}
	}
	for text, want := range map[string][]netip.Prefix{"[]": nil, "[192.0.2.0/24]": {netip.MustParsePrefix("192.0.2.0/24")}} {
		wantEqual(t, mustLoad(t, Sources{File: writeConfig(t, "sip: {early_media_from_sdp: "+text+"}")}).SIP.EarlyMediaFromSDP, want)
	}
}

func TestEachRuleMistakeIsExplainedOnce(t *testing.T) {
	for keys, want := range map[string]string{
		"":                                                          `rule 1: got no action, expected announce, reject,`,
		"froward: {to: 1}, name: x":                                 `rule "x": unknown key "froward", did you mean forward?`,
		"to: 1":                                                     `rule 1: unknown key "to", did you mean forward.to or translate.to?`,
		"forward: 110":                                              `rule 1: forward: got "110", expected "key: value" lines`,
		"ringback: ":                                                `rule 1: ringback: expected the key "play"`,
		"ringback: {play: a, ringback: b}":                          `rule 1: ringback: unknown key "ringback"`,
		"forward: {to: alice}":                                      `rule 1: forward.to: got "alice", expected a number or a SIP URI`,
		`forward: {to: "sip:a@b\r\nX: y"}`:                          `rule 1: forward.to: got "sip:a@b\r\nX: y", expected`,
		"forward: {to: 1, when: [always, busy]}":                    `rule 1: forward.when: got always in a list`,
		"forward: {to: 1, callee_srtp: require}":                    `rule 1: forward: got callee_srtp, expected media: anchor with it`,
		"assist: {callee_srtp: optional}":                           `rule 1: assist: got callee_srtp, expected media: anchor with it`,
		"forward: {to: 1, notify: maybe}":                           `rule 1: forward.notify: got "maybe", expected true or false`,
		"assist: {ringback_after: 2}":                               `rule 1: assist.ringback_after: got "2", expected off or a time above zero with its unit`,
		"route: {failure: {200: a}}":                                `rule 1: route.failure: got "200", expected a status from 400 to 699, a class such as 5xx, a cause`,
		"route: {failure: {5xx: a, 5XX: b}}":                        `rule 1: route.failure.5XX: already set`,
		"route: {failure: {404: [a]}}":                              `rule 1: route.failure.404: got a list`,
		"route: {ringback_server: 'sip:a@{called}'}":                `rule 1: route.ringback_server: got "sip:a@{called}", expected a SIP URI`,
		"forward: {to: {always: 1}}":                                `rule 1: forward.to: got "always", expected busy, no-answer or unreachable`,
		"forward: {to: {busy: 1}, when: busy}":                      `rule 1: forward: got conditions in both to and when`,
		"forward: {to: 1}, ringback: {play: a}":                     `rule 1: got ringback with forwarding always`,
		"forward: {to: {busy: 1}}, ringback: {play: a, locale: ja}": `rule 1: got onward keys under ringback`,
		"subscriber: {lookup: 'http://u:secret@crm/'}":              `rule 1: subscriber.lookup: expected an http(s) URL with {called}`,
		"subscriber: {lookup: 'http://{called}.crm/'}":              `rule 1: subscriber.lookup: expected`,
		"subscriber: {lookup: 'http://crm/{called}/{caller}'}":      `rule 1: subscriber.lookup: expected`,
		"reject: {status: 200}":                                     `rule 1: reject.status: got "200", expected a whole number from 400 to 699`,
		"announce: {play: a, repeat: 0}":                            `rule 1: announce.repeat: got "0", expected forever or`,
		`announce: {play: "a\nb"}`:                                  `rule 1: announce.play: got "a\nb", expected the name of a prompt`,
		`reject: , name: "a\eb"`:                                    `rule "a\x1bb": name: got "a\x1bb", expected a name`,
		"reject: , match: {called: }":                               `rule 1: match.called: got nothing, expected a number`,
		"reject: , match: {called: +81-3-xxxx}":                     `rule 1: match.called: got "+81-3-xxxx", expected a number`,
		"reject: , match: {header: {a b: c}}":                       `rule 1: match.header: got "a b", expected the name of a header`,
		"reject: , match: {header: {a: b, A: c}}":                   `rule 1: match.header.A: already set`,
		"reject: }\n  - {reject: , name: rule 1":                    `rule "rule 1": name: got the name of the rule on line 2`,
	} {
		line := 2 + strings.Count(keys, "\n")
		if got := mistakesOf(t, ruleFile(t, keys)); !strings.HasPrefix(got, fmt.Sprintf("mrf.yaml:%d: %s", line, want)) || strings.Contains(got, "\n") {
			t.Errorf("%s:\n got %s\nwant %s", keys, got, want)
		}
	}
}

func TestCompleteGivesZeroFieldsTheDefaultsOfAFile(t *testing.T) {
	forward := &Forward{To: "03-1111"}
	got, err := (&Config{Rules: []Rule{{Forward: forward}, {Reject: &Reject{}}}}).Complete()
	wantEqual(t, err, nil)
	wantEqual(t, got, mustLoad(t, Sources{File: writeConfig(t, "http: {listen: off}\nrules: [forward: {to: 031111}, reject: {}]")}))
	wantEqual(t, forward, &Forward{To: "03-1111"})
}

func TestCompleteRefusesMistakes(t *testing.T) {
	_, err := (&Config{Calls: Calls{MaxActive: -1}, Rules: []Rule{
		{}, {Name: "x", Reject: &Reject{Status: 200}}, {Name: "x", Assist: &Onward{Model: "proxy"}}, {Forward: &Forward{}},
	}}).Complete()
	wantEqual(t, fmt.Sprint(err), `calls.max_active: got "-1", expected a whole number from 1 to 10000000
rule 1: got no action, expected announce, reject, forward, translate, ringback, assist, route, subscriber, emergency or alternative_service
rule "x": reject.status: got "200", expected a whole number from 400 to 699
rule "x": assist.model: got "proxy", expected forking or gateway
rule "x": name: got the name of an earlier rule, expected each name once
rule 4: forward.to: got "", expected a number or a SIP URI, such as +81311112222 or sip:voicemail@192.0.2.20`)
}

// BenchmarkLoadRules does what a server does with a file before it indexes the rules.
func BenchmarkLoadRules(b *testing.B) {
	const count = 100_000
	actions := []string{
		"forward:\n      to: \"+81 90-%08d\"\n      when: [busy, no-answer]\n      no_answer_timeout: 15s",
		"translate:\n      to: sip:%d@pbx.example.net\n      model: gateway",
		"ringback:\n      play: music/%d",
		"announce:\n      play: closed/%d\n      early: true",
	}
	var text strings.Builder
	text.WriteString("rules:\n")
	for i := range count {
		fmt.Fprintf(&text, "  - name: subscriber %d\n    match:\n      called: \"+81 3-%08d\"\n    %s\n", i, i, fmt.Sprintf(actions[i%len(actions)], i))
	}
	sources, size := Sources{File: writeConfig(b, text.String())}, text.Len()
	text.Reset()
	b.ReportAllocs()
	var c *Config
	for b.Loop() {
		loaded, err := Load(sources)
		if err == nil {
			c, err = loaded.Complete()
		}
		if err != nil || len(c.Rules) != count {
			b.Fatal(err)
		}
	}
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	runtime.KeepAlive(c)
	b.ReportMetric(float64(size)/1e6, "file-MB")
	b.ReportMetric(float64(memory.HeapAlloc)/1e6, "kept-MB")
}
