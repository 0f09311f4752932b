package rules

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func anyRule(Hit) bool { return true }

func match(table *Table, uri string, lines ...string) string {
	called, _ := sipmsg.ParseURI(uri)
	var headers sipmsg.Headers
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		headers.Add(name, value)
	}
	if rule := table.Match(&Call{Called: called, Headers: headers}, anyRule); rule != nil {
		return rule.Name
	}
	return ""
}

func TestMatch(t *testing.T) {
	header := func(name, value string) []config.HeaderMatch { return []config.HeaderMatch{{Name: name, Value: value}} }
	table := Compile(&config.Config{Country: "jp", Rules: []config.Rule{
		{Name: "boss", Match: config.Match{Called: "+81311111111", Calling: "0901111*"}},
		{Name: "roaming", Match: config.Match{Called: "110", Headers: header("P-Visited-Network-ID", "Other.Net")}},
		{Name: "payphone", Match: config.Match{Headers: header("P-Asserted-Identity", "*cpc=payphone*")}},
		{Name: "flagged", Match: config.Match{Headers: header("X-Flag", "*")}},
		{Name: "block", Match: config.Match{Called: "03999*"}},
		{Name: "shadowed", Match: config.Match{Called: "+81399912345"}},
		{Name: "office", Match: config.Match{Called: "+81311111111"}},
		{Name: "name", Match: config.Match{Called: "Alice"}},
	}})
	for _, c := range []struct {
		want, uri string
		headers   []string
	}{
		{"office", "sip:0311111111@h", []string{"From: <sip:0801111@h>"}},
		{"office", "tel:+81-3-1111-1111;npdi", nil},
		{"boss", "sip:+81311111111;npdi@h;user=phone", []string{"From: <sip:+819011112222@h>;tag=1"}},
		{"boss", "sip:0311111111@h", []string{"From: <sip:anonymous@anonymous.invalid>", "P-Asserted-Identity: <sip:x@h>, <tel:+819011112222>"}},
		{"office", "sip:0311111111@h", []string{"From: <sip:09011112222@h>", "P-Asserted-Identity: <tel:+819099999999>"}},
		{"roaming", "tel:110", []string{`p-visited-network-id: home, "other.net"`}},
		{"", "tel:110", []string{"P-Visited-Network-ID: other.net.example"}},
		{"payphone", "sip:0311111111@h", []string{"P-Asserted-Identity: <tel:+8131;cpc=payphone>"}},
		{"flagged", "sip:x@h", []string{"X-Flag: "}},
		{"block", "sip:+81399912345@h", nil},
		{"name", "sip:alice@h", nil},
		{"", "sip:+813111111110@h", nil},
	} {
		if got := match(table, c.uri, c.headers...); got != c.want {
			t.Errorf("%s with %q matched %q, want %q", c.uri, c.headers, got, c.want)
		}
	}
}

func TestTheIndexAgreesWithTryingEachRule(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	text := func() string { return strconv.FormatInt(random.Int64N(40), 3) }
	pattern := func() string { return []string{text(), text(), text() + "*", ""}[random.IntN(4)] }
	fits := func(pattern, value string) bool {
		prefix, open := strings.CutSuffix(pattern, "*")
		return pattern == "" || value == pattern || open && strings.HasPrefix(value, prefix)
	}
	for range 200 {
		var cfg config.Config
		for i := range 20 {
			headers := []config.HeaderMatch{{Name: "X", Value: text()[:1] + "*"}}
			cfg.Rules = append(cfg.Rules, config.Rule{Name: strconv.Itoa(i), Match: config.Match{Called: pattern(), Calling: pattern(), Headers: headers}})
		}
		table := Compile(&cfg)
		for range 50 {
			called, calling, x, want := text(), text(), text(), ""
			if i := slices.IndexFunc(cfg.Rules, func(r config.Rule) bool {
				return fits(r.Match.Called, called) && fits(r.Match.Calling, calling) && fits(r.Match.Headers[0].Value, x)
			}); i >= 0 {
				want = cfg.Rules[i].Name
			}
			if got := match(table, "tel:"+called, "From: <tel:"+calling+">", "X: "+x); got != want {
				t.Fatalf("%s from %s with %s matched %q, want %q of %+v", called, calling, x, got, want, cfg.Rules)
			}
		}
	}
}

func TestListsAgreeWithTryingEachPattern(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	text := func() string { return strconv.FormatInt(random.Int64N(30), 3) }
	list := func() (patterns []string) {
		for range random.IntN(4) {
			patterns = append(patterns, text()+[]string{"", "", "*"}[random.IntN(3)])
		}
		return patterns
	}
	fits := func(patterns []string, value string) bool {
		return patterns == nil || slices.ContainsFunc(patterns, func(pattern string) bool {
			prefix, open := strings.CutSuffix(pattern, "*")
			return value == pattern || open && strings.HasPrefix(value, prefix)
		})
	}
	for range 300 {
		var cfg config.Config
		for i := range 20 {
			cfg.Rules = append(cfg.Rules, config.Rule{Name: strconv.Itoa(i), Disabled: random.IntN(4) == 0, Match: config.Match{CalledList: list(), CallingList: list()}})
		}
		table := Compile(&cfg)
		for range 50 {
			called, calling, want := text(), text(), ""
			if i := slices.IndexFunc(cfg.Rules, func(r config.Rule) bool {
				return !r.Disabled && fits(r.Match.CalledList, called) && fits(r.Match.CallingList, calling)
			}); i >= 0 {
				want = cfg.Rules[i].Name
			}
			if got := match(table, "tel:"+called, "From: <tel:"+calling+">"); got != want {
				t.Fatalf("%s from %s matched %q, want %q of %+v", called, calling, got, want, cfg.Rules)
			}
		}
	}
}

func numbers(prefix string, count int) []string {
	list := make([]string, count)
	for i := range list {
		list[i] = fmt.Sprintf("%s%07d", prefix, i)
	}
	return list
}

func TestListsMakeNeitherAProductNorALongChain(t *testing.T) {
	var cfg config.Config
	for i := range 100 {
		cfg.Rules = append(cfg.Rules, config.Rule{Match: config.Match{CalledList: numbers("031", 50), CallingList: numbers(fmt.Sprint(900+i), 50)}})
	}
	cfg.Rules = append(cfg.Rules, config.Rule{Match: config.Match{CalledList: slices.Repeat([]string{"1"}, 50)}})
	if x := Compile(&cfg).index; len(x.filings) != 100*50+1 || len(x.first) != len(x.filings) {
		t.Errorf("got %d filings in %d chains, want 5001 of each", len(x.filings), len(x.first))
	}
}

func TestSharesAreEvenAndUnrelatedAndGrowByAdding(t *testing.T) {
	table := Compile(&config.Config{Rules: []config.Rule{{Name: "a"}, {Name: "b"}}})
	takerAt := func(percent int, callID string) string {
		shares := Switches{"a": {Enabled: true, Percent: percent}, "b": {Enabled: true, Percent: 50}}
		return cmp.Or(table.Match(&Call{Headers: sipmsg.Field("Call-ID", callID), Switches: shares}, anyRule), &config.Rule{}).Name
	}
	counts := map[string]int{}
	for i := range 10_000 {
		callID := fmt.Sprintf("%d-4711@192.0.2.1", i)
		taker := takerAt(70, callID)
		if counts[taker]++; taker == "a" && takerAt(71, callID) != "a" || takerAt(0, callID) == "a" {
			t.Fatalf("%s left a share that grew, or is in an empty one", callID)
		}
	}
	for taker, want := range map[string]int{"a": 7000, "b": 1500, "": 1500} {
		if got := counts[taker]; got < want-150 || got > want+150 {
			t.Errorf("rule %q took %d calls, want about %d", taker, got, want)
		}
	}
}

func BenchmarkMatchTwoLists(b *testing.B) {
	for _, count := range []int{10, 100_000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			match := config.Match{CalledList: numbers("+8131", count), CallingList: numbers("0901", count)}
			table := Compile(&config.Config{Country: "jp", Rules: []config.Rule{{Match: match}}})
			call := &Call{Called: sipmsg.URI{Scheme: "tel", User: match.CalledList[count-1]}, Headers: sipmsg.Field("From", "<tel:"+match.CallingList[count-1]+">")}
			for b.Loop() {
				if table.Match(call, anyRule) == nil {
					b.Fatal("the last numbers did not match")
				}
			}
		})
	}
}

func BenchmarkMatch(b *testing.B) {
	for _, count := range []int{10, 1000, 100_000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			cfg := config.Config{Country: "jp"}
			for i := range count {
				n := fmt.Sprintf("%07d", i)
				kinds := []config.Match{{Called: "+8131" + n}, {Called: "032" + n + "*"}, {Called: "0120123456", Calling: "0901" + n}}
				cfg.Rules = append(cfg.Rules, config.Rule{Name: n, Match: kinds[i%3]})
			}
			table, headers := Compile(&cfg), sipmsg.Field("From", "<sip:09011112222@h>")
			called := sipmsg.URI{Scheme: "tel", User: fmt.Sprintf("031%07d", count-1)}
			for b.Loop() {
				if table.Match(&Call{Called: called, Headers: headers}, anyRule) == nil {
					b.Fatal("the last rule did not match")
				}
			}
		})
	}
}
