package config

import (
	"strings"
	"testing"
)

func TestValuesReachTheirStepsAsWritten(t *testing.T) {
	c := mustLoad(t, Sources{File: writeConfig(t, `
rules:
  - announce: {play: all, params: ["1,250", 12.50, 2027-01-04, 14:05, 90s, －５, 03-1111, 1.0]}
prompts:
  sequences:
    all:
      - number: param1
      - {money: param2, currency: usd}
      - {date: param3, format: dmy}
      - {time: param4, format: t24}
      - {duration: param5, format: minutes}
      - money: param6
      - digits: param7
      - number: param8
`)})
	wantEqual(t, c.Prompts.Sequences["all"], []Step{
		{Number: 1}, {Money: 2, Currency: "USD"}, {Date: 3, Format: "dmy"}, {Time: 4, Format: "t24"},
		{Duration: 5, Format: "minutes"}, {Money: 6}, {Digits: 7}, {Number: 8},
	})
	complete, err := c.Complete()
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, complete.Rules[0].Announce.Params, []string{"1,250", "12.50", "2027-01-04", "14:05", "90s", "-5", "031111", "1.0"})
}

func TestMistakesInStepsAndParams(t *testing.T) {
	for _, c := range []struct{ step, rest, want string }{
		{"{number: param1, date: param1}", "", "exactly one of"},
		{"{currency: JPY}", "", "exactly one of"},
		{"{duration: 5s}", "", "param1 to param9"},
		{"{money: param1, currency: yen}", "", "AUD, CAD, EUR, GBP, HKD, JPY, NZD, SGD or USD"},
		{"{number: param1, currency: JPY}", "", "only beside money"},
		{"{money: param1}", "country: kr", "the currency of country kr cannot be spoken"},
		{"{time: param1, format: dmy}", "", "expected t12 or t24"},
		{"{play: b, format: dmy}", "", "only beside date, time or duration"},
		{"{money: param1}", "rules: [{announce: {play: a, params: [1,250]}}]", `rule "rule 1": announce.params: got "1" and "250"`},
		{"{money: param1}", `rules: [{announce: {play: a, params: "1,250.50"}}]`, "expected quotes"},
		{"{date: param1}", "rules: [{announce: {play: a, params: [today]}}]", "2027-01-04"},
		{"{digits: param1}", "rules: [{announce: {play: a, params: [14:05]}}]", "expected digits"},
		{"{digits: param1}", "rules: [{announce: {play: a, params: [8.13E+10]}}]", "a spreadsheet has rewritten it"},
	} {
		file := "prompts: {sequences: {a: [" + c.step + "]}}\n" + c.rest
		if got := mistakesOf(t, Sources{File: writeConfig(t, file)}); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", file, got, c.want)
		}
	}
}
