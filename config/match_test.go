package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestSchedulesListsAndEnabled(t *testing.T) {
	c := mustLoad(t, Sources{File: writeConfig(t, `
rules:
  - match: {called: [110, "tel:+81 3-1111*", 0123], calling: [alice], schedule: "! 営業"}
    enabled: false
    reject:
  - {enabled: true, reject: }
schedules:
  営業:
    zone: Asia/Tokyo
    open: mon,wed ０９：００－１７：３０
    holidays: [2027-01-01, 12-29..01-03]
  weekend: {open: [sat, sun]}
`)})
	wantEqual(t, c.Schedules, map[string]Schedule{
		"営業":      {"Asia/Tokyo", []string{"mon,wed 09:00-17:30"}, []string{"2027-01-01", "12-29..01-03"}},
		"weekend": {"UTC", []string{"sat", "sun"}, nil},
	})
	wantEqual(t, c.Rules[0].Match, Match{CalledList: []string{"110", "+8131111*", "0123"}, CallingList: []string{"alice"}, Schedule: "!営業"})
	wantEqual(t, []bool{c.Rules[0].Disabled, c.Rules[1].Disabled}, []bool{true, false})
	completed, err := c.Complete()
	wantEqual(t, err, nil)
	wantEqual(t, completed, c)
}

func TestEachMistakeOfAScheduleOrAMatchHasItsLine(t *testing.T) {
	const schedule, rule = "schedules:\n  office:\n    ", "schedules: {office: {open: mon}}\nrules:\n  - reject:\n    "
	for text, want := range map[string]string{
		schedule + "{open: mon, zone: JST}":                 `3: schedules.office.zone: got "JST", expected a time zone`,
		schedule + "{open: mon, zone: Local}":               `3: schedules.office.zone: got "Local", expected a time zone`,
		schedule + "zone: UTC":                              `2: schedules.office: got no times`,
		schedule + "open: []":                               `3: schedules.office.open: got an empty list`,
		schedule + "open:":                                  `3: schedules.office.open: got nothing, expected days, times or both`,
		schedule + "open:\n    - mon\n    - mon-fry":        `5: schedules.office.open: got "mon-fry", expected days from mon,`,
		schedule + "open: mon 9-17":                         `3: schedules.office.open: got "mon 9-17", expected ranges of times`,
		schedule + "open: 22:00-26:00":                      `3: schedules.office.open: got "22:00-26:00", expected ranges of times`,
		schedule + "open: 24:00-02:00":                      `3: schedules.office.open: got "24:00-02:00", expected ranges of times`,
		schedule + "open: 09:00-09:00":                      `3: schedules.office.open: got "09:00-09:00", expected a range that ends at another time`,
		schedule + "open: [mon,wed 09:00-17:00]":            `3: schedules.office.open: got "mon, wed 09:00-17:00", expected quotes`,
		schedule + "open: [mon 09:00-12:00, 13:00-17:00]":   `3: schedules.office.open: got "mon 09:00-12:00, 13:00-17:00", expected quotes`,
		schedule + "holidays: [2027-02-29]":                 `3: schedules.office.holidays: got "2027-02-29", expected a date that exists`,
		schedule + "holidays: [2027-02-02..2027-02-01]":     `3: schedules.office.holidays: got "2027-02-02..2027-02-01", expected a range whose earlier`,
		schedule + "holidays: [2027-02-02..02-05]":          `3: schedules.office.holidays: got "2027-02-02..02-05", expected a range with a year at both`,
		schedule + "open: mon\n  office: {open: tue}":       `4: schedules.office: already set`,
		schedule + "open: mon\n  '!x': {open: tue}":         `4: schedules: got "!x", expected a name that does not begin with "!"`,
		rule + "match: {schedule: ofice}":                   `4: rule 1: match.schedule: unknown schedule "ofice", did you mean office?`,
		rule + "match: {schedule: '!night'}":                `4: rule 1: match.schedule: unknown schedule "night", expected one that is listed`,
		rule + "match:\n      schedule: !office":            `5: rule 1: match.schedule: got a YAML tag, expected quotes`,
		rule + "match:\n      schedule: ! office":           `5: rule 1: match.schedule: got a YAML tag, expected quotes`,
		rule + "match: {schedule: }":                        `4: rule 1: match.schedule: got nothing, expected the name of a schedule`,
		rule + "match: {called: []}":                        `4: rule 1: match.called: got an empty list, expected one or more`,
		rule + "match:\n      calling:\n      - 1\n      -": `7: rule 1: match.calling: got nothing, expected a number`,
		rule + "match: {called: [1, 8.13E+10]}":             `4: rule 1: match.called: got "8.13E+10", expected the number's own digits`,
		rule + "enabled: maybe":                             `4: rule 1: enabled: got "maybe", expected true or false`,
		"rules:\n- alternative_service:\n  enabled: false":  `3: rule 1: enabled: got false, expected an emergency rule to be on`,
		"rules: &a\n- {reject: , match: {schedule: x}}":     `2: rule 1: match.schedule: unknown schedule "x"`,
	} {
		if got := mistakesOf(t, Sources{File: writeConfig(t, text+"\n")}); !strings.HasPrefix(got, "mrf.yaml:"+want) || strings.Contains(got, "\n") {
			t.Errorf("%s:\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestAProgramsSchedulesAndMatchesAreChecked(t *testing.T) {
	_, err := (&Config{Schedules: map[string]Schedule{"a": {Zone: "Mars", Open: []string{"mon"}}}, Rules: []Rule{
		{Match: Match{Called: "1", CalledList: []string{"2"}, Schedule: "night"}, Disabled: true, AlternativeService: &AlternativeService{}},
	}}).Complete()
	wantEqual(t, fmt.Sprint(err), `schedules.a.zone: got "Mars", expected a time zone, such as Asia/Tokyo, America/New_York or UTC
rule 1: match.called: got both one pattern and a list, expected either
rule 1: enabled: got false, expected an emergency rule to be on, as its calls would be lost
rule 1: match.schedule: unknown schedule "night", expected one that is listed under schedules`)
}
