package mask

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
)

func TestNumbers(t *testing.T) {
	for text, want := range map[string]string{
		"+81312345678":                      "+813xxxxxxxx",
		"(03) 1234-5678 is busy":            "(03) 1xxx-xxxx is busy",
		"110, Q.850;cause=16":               "110, Q.850;cause=16",
		"%30%33%31%32%2533%34":              "031xxx",
		"03%2D123%2D456":                    "03%2Dxxx%xDxxx",
		"０３１２３４":                            "０３１xxx",
		";param1=03;PARAM2=1111;repeat=2":   ";param1=x;PARAM2=x;repeat=2",
		"no 8.7.6.5.4.3.2.1.3.1.8.e164.net": "no x.x.x.x.x.x.x.x.x.x.x.e164.net",
	} {
		if got := Numbers(text); got != want || Numbers(got) != want {
			t.Errorf("%q gives %q and then %q, want %q", text, got, Numbers(got), want)
		}
	}
}

func TestLoggerMasksEveryKindOfText(t *testing.T) {
	var out bytes.Buffer
	var on atomic.Bool
	log := Logger(slog.New(slog.NewTextHandler(&out, nil)), &on)
	log.Info("off", "a", "0312345678")
	on.Store(true)
	log.With("a", "0312345678").WithGroup("g").Info("on", "b", errors.New("0312345678"), slog.Group("c", "d", []string{"0312345678"}), "packets", 54321)
	log.Info("on", "call_id", "987654")
	for text, want := range map[string]int{"0312345678": 1, "031xxxxxxx": 3, "packets=54321": 1, "call_id=987654": 1} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q occurs %d times, want %d:\n%s", text, got, want, &out)
		}
	}
}
