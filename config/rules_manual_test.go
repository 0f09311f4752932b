package config

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func readRulesManual(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../docs/rules.md")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

// documentedDefaults returns the Default cell of every key, with the onward keys under each action that takes them.
func documentedDefaults(t *testing.T) map[string]string {
	t.Helper()
	defaults := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z][a-z0-9_.]*)` \\|([^|]*)\\|").FindAllStringSubmatch(readRulesManual(t), -1) {
		key, value := row[1], strings.Trim(row[2], " `")
		if key == "name" || key == "enabled" || strings.Contains(key, ".") {
			defaults[key] = value
			continue
		}
		for _, action := range []string{"forward", "translate", "ringback", "assist", "route", "subscriber"} {
			if _, own := defaults[action+"."+key]; !own && action != key {
				defaults[action+"."+key] = value
			}
		}
	}
	return defaults
}

func TestRulesManualListsEveryKeyAndDefault(t *testing.T) {
	defaults := documentedDefaults(t)
	for _, leaf := range ruleSchema.leaves {
		if _, ok := defaults[leaf]; !ok {
			t.Errorf("%s is not in the manual", leaf)
		}
	}
	required, all := map[string]string{}, map[string]string{}
	for leaf, value := range defaults {
		if !slices.Contains(ruleSchema.leaves, leaf) {
			t.Errorf("%s is only in the manual", leaf)
		}
		switch action, key, _ := strings.Cut(leaf, "."); value {
		case "":
		case "required":
			required[action] += key + ": " + cmp.Or(map[string]string{"domain": "example.net"}[key], "123") + ", "
		default:
			all[action] += key + ": " + value + ", "
		}
	}
	for _, action := range actionRows().names() {
		wantEqual(t, loadRule(t, fmt.Sprintf("%s: {%s}", action, required[action]+all[action])), loadRule(t, fmt.Sprintf("%s: {%s}", action, required[action])))
	}
}

func TestRulesManualExamples(t *testing.T) {
	blocks := regexp.MustCompile("(?s)```(?:yaml|text)\n(.*?)\n```").FindAllStringSubmatch(readRulesManual(t), -1)
	if len(blocks) != 3 {
		t.Fatalf("got %d examples, want a good file, a bad file and its report", len(blocks))
	}
	wantEqual(t, len(mustLoad(t, Sources{File: writeConfig(t, blocks[0][1])}).Rules), len(actions))
	wantEqual(t, mistakesOf(t, Sources{File: writeConfig(t, blocks[1][1])}), blocks[2][1])
}
