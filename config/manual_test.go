package config

import (
	"os"
	"regexp"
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

func TestManualListsEveryKeyVariableAndDefault(t *testing.T) {
	var keys []string
	documented := map[string]string{}
	for row := range strings.Lines(readManual(t)) {
		if !strings.HasPrefix(row, "| `") {
			continue
		}
		cells := strings.Split(strings.NewReplacer("`", "", " ", "").Replace(row), "|")
		key, names, value := cells[1], cells[2], cells[4]
		keys = append(keys, key)
		for name := range strings.SplitSeq(names, ",") {
			documented[name] = key
		}
		wantEqual(t, mustLoad(t, Sources{Flags: []Flag{{Name: key, Key: key, Value: value}}}), Default())
	}
	wantEqual(t, keys, schema.leaves)
	wantEqual(t, documented, variables())
	if !strings.Contains(readManual(t), alternatives(countries)) {
		t.Errorf("the manual does not list the countries %s", alternatives(countries))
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
