package config

import (
	"net/netip"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func readManual(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

type documentedKey struct {
	key, variables, defaultValue string
	needsRestart                 bool
}

func documentedKeys(t *testing.T) (keys []documentedKey) {
	t.Helper()
	for line := range strings.Lines(readManual(t)) {
		if strings.HasPrefix(line, "| `") {
			cells := strings.Split(strings.NewReplacer("`", "", " ", "").Replace(line), "|")
			keys = append(keys, documentedKey{cells[1], cells[2], cells[4], cells[5] == "yes"})
		}
	}
	return keys
}

func TestManualListsEveryKeyVariableAndDefault(t *testing.T) {
	var keys []string
	documented := map[string]string{}
	for _, k := range documentedKeys(t) {
		keys = append(keys, k.key)
		for name := range strings.SplitSeq(k.variables, ",") {
			documented[name] = k.key
		}
		wantEqual(t, mustLoad(t, Sources{Flags: []Flag{{Name: k.key, Key: k.key, Value: k.defaultValue}}}), Default())
	}
	wantEqual(t, keys, schema.leaves)
	wantEqual(t, documented, variables())
	if !strings.Contains(readManual(t), alternatives(countries)) {
		t.Errorf("the manual does not list the countries %s", alternatives(countries))
	}
}

func TestManualMarksTheKeysThatNeedARestart(t *testing.T) {
	for _, k := range documentedKeys(t) {
		next, running := Default(), Default()
		change(t, fieldsOf(schema.rows, "", next)[k.key])
		reverted := next.RevertRestartKeys(running)
		if (reverted != nil) != k.needsRestart || reflect.DeepEqual(next, running) != k.needsRestart {
			t.Errorf("the manual's mark on %s is %t, but a reload reverts %q", k.key, k.needsRestart, reverted)
		}
	}
}

// change gives a field a value that is no key's default.
func change(t *testing.T, field reflect.Value) {
	t.Helper()
	host := netip.MustParseAddr("192.0.2.1")
	switch {
	case field.CanInt():
		field.SetInt(7)
	case field.Kind() == reflect.Slice:
		field.Set(reflect.MakeSlice(field.Type(), 1, 1))
	default:
		samples := []any{"other", true, host, netip.AddrPortFrom(host, 1), PortRange{2, 3}}
		i := slices.IndexFunc(samples, func(sample any) bool { return reflect.ValueOf(sample).CanConvert(field.Type()) })
		if i < 0 {
			t.Fatalf("this test needs a sample of %v", field.Type())
		}
		field.Set(reflect.ValueOf(samples[i]).Convert(field.Type()))
	}
}

func TestManualExamples(t *testing.T) {
	blocks := regexp.MustCompile("(?s)```(?:yaml|text)\n(.*?)\n```").FindAllStringSubmatch(readManual(t), -1)
	if len(blocks) != 3 {
		t.Fatalf("got %d examples, want a good file, a bad file and its report", len(blocks))
	}
	good := strings.ReplaceAll(blocks[0][1], "sounds", "音声")
	wantEqual(t, mustLoad(t, Sources{File: writeConfig(t, good)}).Country, "jp")
	wantEqual(t, mistakesOf(t, Sources{File: writeConfig(t, blocks[1][1])}), blocks[2][1])
}
