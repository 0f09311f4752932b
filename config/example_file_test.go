package config

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"
)

const exampleFile = "../deploy/mrf.yaml"

// In the example, a note has one space after its #, and a setting has none or its indentation.
var settingMark = regexp.MustCompile(`(?m)^( *)#(\w|  )`)

func readExample(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile(exampleFile)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func TestExampleFileChangesNothingAsShipped(t *testing.T) {
	wantEqual(t, mustLoad(t, Sources{File: exampleFile}), Default())
}

func TestExampleFileShowsTheDefaults(t *testing.T) {
	var text strings.Builder
	isExample := false
	for line := range strings.Lines(readExample(t)) {
		if !settingMark.MatchString(line) {
			isExample = strings.HasSuffix(line, "Example:\n")
		} else if !isExample {
			line = settingMark.ReplaceAllString(line, "$1$2")
		}
		text.WriteString(line)
	}
	wantEqual(t, mustLoad(t, Sources{File: writeConfig(t, text.String())}), Default())
}

func TestExampleFileNamesEveryKeyAndLoadsWithAllOn(t *testing.T) {
	text := settingMark.ReplaceAllString(readExample(t), "$1$2")
	text = strings.NewReplacer("/var/lib/mrf/prompts", ".", "/var/log/mrf/", "").Replace(text)
	if c := mustLoad(t, Sources{File: writeConfig(t, text)}); reflect.DeepEqual(c, Default()) {
		t.Error("got the defaults, want the examples")
	}

	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		t.Fatal(err)
	}
	for _, key := range append([]string{"prompts.sequences", "schedules", "rules"}, schema.leaves...) {
		if !hasDottedKey(document.Content[0], key) {
			t.Errorf("%s lacks %s", exampleFile, key)
		}
	}
}

func hasDottedKey(section *yaml.Node, key string) bool {
	name, rest, nested := strings.Cut(key, ".")
	for i := 0; i+1 < len(section.Content); i += 2 {
		if section.Content[i].Value == name {
			return !nested || hasDottedKey(section.Content[i+1], rest)
		}
	}
	return false
}
