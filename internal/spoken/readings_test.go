package spoken_test

import (
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/spoken"
)

// parse takes a kind, with any currency or format, and a text: "money USD 12.50".
func parse(input string) (spoken.Value, error) {
	kind, text, _ := strings.Cut(input, " ")
	option := ""
	if first, rest, found := strings.Cut(text, " "); found {
		option, text = first, rest
	}
	switch kind {
	case "money":
		return spoken.ParseMoney(text, spoken.Currency(option))
	case "date":
		return spoken.ParseDate(text, spoken.Order(option))
	case "time":
		return spoken.ParseTime(text, spoken.Clock(option))
	case "duration":
		return spoken.ParseDuration(text, spoken.Unit(option))
	}
	return spoken.ParseNumber(text)
}

func say(language spoken.Language, value spoken.Value) string {
	return strings.ReplaceAll(strings.Join(language.Say(value), " "), spoken.Folder, "")
}

// The generator's script has the sound of each fragment, and holds the synthesiser to it.
func TestReadings(t *testing.T) {
	for _, c := range []struct{ input, english, japanese string }{
		{"number 0", "0", "0"},
		{"number -0.0", "0 point 0", "0-ten 0"},
		{"number -5", "minus 5", "minus 5"},
		{"number +007", "7", "7"},
		{"number 13", "13", "10 3"},
		{"number 300", "3 hundred", "300"},
		{"number 1,250", "1 thousand 2 hundred 50", "1000 200 50"},
		{"number 8601", "8 thousand 6 hundred 1", "8000 600 1"},
		{"number 10000", "10 thousand", "1 man"},
		{"number 11000", "11 thousand", "1 man issen"},
		{"number 10,000,000", "10 million", "issen man"},
		{"number 100000001", "1 hundred million 1", "1 oku 1"},
		{"number 1000000000000", "1 trillion", "1-cho"},
		{"number 18000000000000", "18 trillion", "10 8-cho"},
		{"number 20000000030000", "20 trillion 30 thousand", "2 10-cho 3 man"},
		{"number 106000000000000", "1 hundred 6 trillion", "100 6 cho"},
		{"number 1.05", "1 point 0 5", "1-ten 0 5"},
		{"number 30.5", "30 point 5", "3 10-ten 5"},
		{"number 12.50", "12 point 5 0", "10 2 ten 5 0"},

		{"money JPY 1,250", "1 thousand 2 hundred 50 yen", "1000 200 50 en"},
		{"money JPY 0", "0 yen", "0 en"},
		{"money JPY 1.00", "1 yen", "1 en"},
		{"money JPY -104", "minus 1 hundred 4 yen", "minus 100 4-en"},
		{"money JPY 40", "40 yen", "40 en"},
		{"money USD 0", "0 dollars", "0 doru"},
		{"money USD 1.01", "1 dollar and 1 cent", "1 doru 1-sento"},
		{"money AUD 12.5", "12 dollars and 50 cents", "10 2 doru 5 10-sento"},
		{"money USD -0.08", "minus 8 cents", "minus 8-sento"},
		{"money EUR 1", "1 euro", "1 yuro"},
		{"money EUR 21.99", "20 1 euros and 90 9 cents", "20 1 yuro 90 9 sento"},
		{"money GBP 1.01", "1 pound and 1 penny", "1 pondo 1 pensu"},
		{"money GBP 10.20", "10 pounds and 20 pence", "10-pondo 2 10-pensu"},

		{"date 2027-01-04", "month-1 ordinal-4 20 20 7", "2000 20 7 nen month-1 day-4"},
		{"date 20240229", "month-2 20 ordinal-9 20 20 4", "2000 20 4-nen month-2 day-29"},
		{"date dmy 2005/4/20", "the ordinal-20 of month-4 2 thousand 5", "2000 5 nen month-4 day-20"},
		{"date ymd 1905-12-31", "19 oh 5 month-12 30 ordinal-1", "1000 900 5 nen month-12 day-31"},
		{"date 1900-9-30", "month-9 ordinal-30 19 hundred", "1000 900 nen month-9 day-30"},
		{"date 2010-07-01", "month-7 ordinal-1 20 10", "2000 10 nen month-7 day-1"},

		{"time 14:05", "2 oh 5 pm", "pm 2 ji 5 fun"},
		{"time t24 1405", "14 oh 5", "10 4-ji 5 fun"},
		{"time 0000", "12 midnight", "am 0-ji"},
		{"time 00:01", "12 oh 1 am", "am 0-ji 1-fun"},
		{"time 12:00", "12 noon", "pm 0-ji"},
		{"time 12:30", "12 30 pm", "pm 0-ji 3 10-fun"},
		{"time 7:00", "7 am", "am 7-ji"},
		{"time 21:43", "9 40 3 pm", "pm 9-ji 40 3-fun"},
		{"time t24 19:00", "19 hundred hours", "10 9-ji"},
		{"time t24 20:10", "20 10", "20 ji 10-fun"},

		{"duration 0", "0 seconds", "0 byo"},
		{"duration 90", "1 minute and 30 seconds", "1-fun 30 byo"},
		{"duration 90s", "1 minute and 30 seconds", "1-fun 30 byo"},
		{"duration 3661", "1 hour 1 minute and 1 second", "1 jikan 1-fun 1 byo"},
		{"duration 4h6m", "4 hours and 6 minutes", "4-jikan 6-fun"},
		{"duration 9:08:00", "9 hours and 8 minutes", "9-jikan 8-fun"},
		{"duration 4m", "4 minutes", "4-fun"},
		{"duration minutes 0", "0 minutes", "0-fun"},
		{"duration minutes 100m", "1 hundred minutes", "100-fun"},
		{"duration minutes 200m", "2 hundred minutes", "2 100-fun"},
		{"duration minutes 10h5s", "6 hundred minutes and 5 seconds", "600-fun 5 byo"},
		{"duration minutes 1000m", "1 thousand minutes", "1000 pun"},
		{"duration minutes 10000m", "10 thousand minutes", "1 man pun"},
	} {
		value, err := parse(c.input)
		if err != nil {
			t.Errorf("%s: expected %v", c.input, err)
		} else if english, japanese := say(spoken.English, value), say(spoken.Japanese, value); english != c.english || japanese != c.japanese {
			t.Errorf("%s is %q and %q, want %q and %q", c.input, english, japanese, c.english, c.japanese)
		}
	}
}

func TestBadAndAmbiguousValuesAreRefused(t *testing.T) {
	for kind, texts := range map[string]string{
		"number":    "|-|abc|12,50|0,250|1,2500|1.250,50|1.|.5|--5|1e3|8.13E+10|1000000000000000|0.1234567890123456",
		"money JPY": "|12.50|1.000|¥100|100yen",
		"money EUR": "|1.250|1.000|12,50|€1",
		"date":      "|01/04/2027|04012027|27-01-04|2027-02-29|2027-13-01|2027-01|2027014|0999-01-01|2027-01/04|2027-01-04T10:00",
		"time":      "|24:00|12:60|905|14:5|14|14:05:30|2:05pm|14.05",
		"duration":  "|-5|1:30|1.5h|90ms|30s1m|1d|1:60:00|10000h|9999999999",
	} {
		for text := range strings.SplitSeq(texts, "|") {
			if value, err := parse(kind + " " + text); err == nil {
				t.Errorf("%s %q was taken as %+v", kind, text, value)
			}
		}
	}
}
