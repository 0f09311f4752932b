package subscriber

import (
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/number"
)

var inJapan = Checker{Numbers: number.PlanOf("jp"), HasSchedule: func(name string) bool { return name == "office" }}

func TestANumberIsTheSameInAnySpelling(t *testing.T) {
	for _, c := range []struct {
		country   string
		want      Number
		spellings []string
	}{
		{"jp", "+81311112222", []string{
			"+81311112222", "+81 3-1111-2222", "03-1111-2222", "(03) 1111 2222", "０３－１１１１－２２２２", "81311112222", "+81 (0)3 1111 2222", "+81 03 1111 2222",
			"010-81-3-1111-2222", "tel:+81-3-1111-2222", "tel:11112222;phone-context=+813", "sip:0311112222@ims.example.net;user=phone", "sip:%2B81311112222;npdi@host", " 03.1111.2222\u00a0",
		}},
		{"us", "+12125550123", []string{"2125550123", "1 212 555 0123", "+1 (212) 555-0123"}},
		{"it", "+390612345678", []string{"06 1234 5678", "+39 06 1234 5678", "390612345678"}},
		{"jp", "2001", []string{"2001", "sip:2001@pbx.example.net"}},
	} {
		for _, spelling := range c.spellings {
			if got, err := ParseNumber(spelling, number.PlanOf(c.country)); got != c.want {
				t.Errorf("%s: %q is %q (%v), want %q", c.country, spelling, got, err, c.want)
			}
		}
	}
}

func TestADamagedNumberIsRefusedWithTheCause(t *testing.T) {
	for text, cause := range map[string]string{
		"311112222": "leading 0", "9012345678": "leading 0", "442079460000": "leading 0", "8.13E+10": "spreadsheet has rewritten", "81311112222.0": "spreadsheet has rewritten",
		"": "a telephone number", "alice": "a telephone number", "*21#": "a telephone number", "03-1111*": "a telephone number", "sip:alice@host": "a telephone number",
		"+0311112222": "country code", "+8131111222233334": "5 to 15", "010123": "5 to 15", "0031111222": "no such national",
	} {
		if got, err := ParseNumber(text, inJapan.Numbers); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gives %q, %v; want %q", text, got, err, cause)
		}
	}
}

func TestAProfileIsMadeCanonical(t *testing.T) {
	p, err := inJapan.Parse([]byte("\uFEFF" + `{"locale": "ja", "ringback": [{"callers": ["090-1234-5678", "080-1*", "Anonymous"], "schedule": "office", "play": ["songs/a", " 歌/ｂ "], "order": "random"}],
		"forward": [{"when": ["busy", "No_Answer"], "to": "03-3333-3333", "no_answer_seconds": 10}, {"when": ["unreachable"], "to": "sip:vm@192.0.2.1", "callers": []}]}`))
	got, _ := json.Marshal(p)
	want := `{"locale":"ja","ringback":[{"callers":["+819012345678","0801*","anonymous"],"schedule":"office","play":["songs/a","歌/ｂ"],"order":"random"}],` +
		`"forward":[{"when":["busy","no-answer"],"to":"+81333333333","no_answer_seconds":10},{"when":["unreachable"],"to":"sip:vm@192.0.2.1"}]}`
	if string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

var badProfiles = map[string]string{
	`{"locale": "japanese!"}`:                                                    "locale",
	`{"locale": 5}`:                                                              "locale",
	`{"ringbak": []}`:                                                            "ringbak",
	`{"ringback": "songs/a"}`:                                                    "ringback",
	`{"ringback": [{"play": ["a"]}, {"play": "b"}]}`:                             "ringback[1].play",
	`{"ringback": [{"play": ["a"]}, null]}`:                                      "ringback[1].play",
	`{"ringback": ["a"]}`:                                                        "ringback[0]",
	`{"ringback": [{"play": ["a", "../b"]}]}`:                                    "ringback[0].play[1]",
	`{"ringback": [{"play": ["a\nb"]}]}`:                                         "ringback[0].play[0]",
	`{"ringback": [{"play": ["a"], "schedule": "night"}]}`:                       "ringback[0].schedule",
	`{"ringback": [{"play": ["a"], "order": "shuffle"}]}`:                        "ringback[0].order",
	`{"ringback": [{"play": ["a"], "caller": ["1"]}]}`:                           "ringback[0].caller",
	`{"ringback": [{"play": ["a"], "callers": ["9012345678"]}]}`:                 "ringback[0].callers[0]",
	`{"forward": [{"to": "0333333333"}]}`:                                        "forward[0].when",
	`{"forward": [{"when": ["bussy"], "to": "0333333333"}]}`:                     "forward[0].when[0]",
	`{"forward": [{"when": ["busy", "always"], "to": "0333333333"}]}`:            "forward[0].when",
	`{"forward": [{"when": ["busy"]}]}`:                                          "forward[0].to",
	`{"forward": [{"when": ["busy"], "to": 333333333}]}`:                         "forward[0].to",
	`{"forward": [{"when": ["busy"], "to": "*21#"}]}`:                            "forward[0].to",
	`{"forward": [{"when": ["busy"], "to": "sip:1@h\r\nX: y"}]}`:                 "forward[0].to",
	`{"forward": [{"when": ["busy"], "to": "sip:0333333333@h?Route=x"}]}`:        "forward[0].to",
	`{"forward": [{"when": ["busy"], "to": "1416", "no_answer_seconds": 1000}]}`: "forward[0].no_answer_seconds",
}

func TestABadProfileNamesItsField(t *testing.T) {
	check := func(text, want string) {
		_, err := inJapan.Parse([]byte(text))
		if field, ok := errors.AsType[*FieldError](err); ok != (want != "") || err == nil || ok && field.Field != want {
			t.Errorf("%.100s gives %v, want the field %q", text, err, want)
		}
	}
	for text, field := range badProfiles {
		check(text, field)
	}
	check(`{"ringback": [`+strings.Repeat(`{"play": ["a"]},`, maxEntries)+`{"play": ["a"]}]}`, "ringback")
	check(`{"ringback": [{"play": [`+strings.Repeat(`"`+strings.Repeat("a", 900)+`",`, 40)+`"a"]}]}`, "profile")
	for _, text := range []string{"", "null", "[]", "{", "{} {}", "{\"locale\": \"\xff\"}"} {
		check(text, "")
	}
}

func TestAnOperatorsServiceMayAddFields(t *testing.T) {
	p, err := inJapan.ParseForeign([]byte(`{"id": 7, "ringback": [{"play": ["a"], "price": 100}]}`))
	if err != nil || !reflect.DeepEqual(p, Profile{Ringback: []Ringback{{Play: []string{"a"}}}}) {
		t.Errorf("got %+v, %v", p, err)
	}
}

func FuzzAStoredProfileParsesToItself(f *testing.F) {
	f.Add(`{"locale":"ja","ringback":[{"callers":["090*","03-1111-2222"],"play":["a"]}],"forward":[{"when":["busy"],"to":"0333333333"}]}`)
	for text := range badProfiles {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := inJapan.Parse([]byte(text))
		if err != nil {
			return
		}
		stored, _ := json.Marshal(p)
		if again, err := inJapan.Parse(stored); err != nil || !reflect.DeepEqual(again, p) {
			t.Errorf("%s becomes %+v, %v", stored, again, err)
		}
	})
}
