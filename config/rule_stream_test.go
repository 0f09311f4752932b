package config

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/metrics"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"
)

func manyRules(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

const (
	blockRule = "  - match: {called: \"+813%08d\"}\n    reject:\n"
	jsonRule  = `{"match":{"called":"+813%08d"},"reject":null},`
)

func FuzzStreamedRulesAreThoseOfTheWholeTree(f *testing.F) {
	some := manyRules(30, blockRule) // the parser asks for text several times
	for _, seed := range []string{
		everyKey,
		"rules: # all\n\n  # of them\n" + some + "country: jp\n",
		`{"rules":[` + manyRules(30, jsonRule) + `{"reject":{}}],"country":"jp"}`,
		"country: xx\nrules:\n" + some + "  - {name: rule 3, rejet: ~}\n" + some + "log: {level: loud}",
		"rules:\n" + manyRules(120, "  - nothing: %d\n") + "country: xx",
		"rules:\n  - {}\n" + some + "  - reject: {status\n" + some,
		"rules:\n" + some + " - reject:\n",
		"sip: {domain: &d a.example}\nrules:\n  - &r {reject: &s {status: 603}}\n" + some + "  - *r\n  - {name: *d, reject: *s}\n",
		"rules:\n  - reject: &n Null\n" + some + "  - {name: 'null', reject: *n}\n  - *unknown\n",
		"rules:\n  - name: \"a\n  - b\"\n    reject: !!null\n" + some + "rules: []\n",
		"rules: &own\n" + some + "sip: {behind_nat: *own}",
		"prompts: {sequences: {\"rules\": [a, b]}}\nrules:\n" + some,
		"records: {file: 'a\nrules: [b'}\nrules:\n" + some,
		"country: jp\n---\nrules:\n" + some,
		"rules:[]", "rules: - a", "rules:\t[]", "rules:\n\t- a", "\"rules\":- a", "\"rules\":[]",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		content := &fileText{text: unifyLineEnds([]byte(text))}
		if _, err := checkCharacters(content.text); err != nil {
			return
		}
		streamed := parseFile("mrf.yaml", content)
		whole := &parsedFile{source: streamed.source}
		whole.parse(content.text, bytes.NewReader(content.text))
		got, gotErr := Sources{}.load(streamed, nil)
		want, wantErr := Sources{}.load(whole, nil)
		wantEqual(t, fmt.Sprint(gotErr), fmt.Sprint(wantErr))
		wantEqual(t, got, want)
	})
}

// heapAtEnd measures the live heap when it is read.
type heapAtEnd struct{ bytes uint64 }

func (h *heapAtEnd) Read([]byte) (int, error) {
	h.bytes = liveHeap()
	return 0, io.EOF
}

func liveHeap() uint64 {
	runtime.GC()
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func TestTheSyntaxTreeOfTheRulesIsNotKept(t *testing.T) {
	const count, mostBytesARule = 10_000, 500 // the tree would take 1500
	for _, text := range []string{"rules:\n" + manyRules(count, blockRule), `{"rules":[` + manyRules(count, jsonRule) + `]}`} {
		at, found := findRules([]byte(text))
		wantEqual(t, found, true)
		stream, end := streamRules([]byte(text), at, newRuleReader(source{})), new(heapAtEnd)
		before := liveHeap()
		new(parsedFile).parse(nil, io.MultiReader(stream, end), yaml.WithPlugin(stream))
		if each := (int64(end.bytes) - int64(before)) / count; each > mostBytesARule || stream.rules.length < count-20 {
			t.Errorf("%.20q: %d rules were read on the way, and each held %d bytes", text, stream.rules.length, each)
		}
	}
}

func TestALoaderParsesAContentOnce(t *testing.T) {
	folder := t.TempDir() + "/prompts"
	text := "prompts: {dir: '" + folder + "'}\nrules: [reject: {status: 603}]\n"
	path := writeConfig(t, text)
	loader := NewLoader(Sources{File: path})
	load := func(text string) (*Config, error) {
		wantEqual(t, os.WriteFile(path, []byte(text), 0o600), nil)
		return loader.Load()
	}

	if _, err := load(text); err == nil {
		t.Fatal("a missing folder was taken")
	}
	parsed := loader.parsed
	wantEqual(t, os.Mkdir(folder, 0o700), nil)
	c, err := load(text)
	wantEqual(t, err, nil)
	if &c.Rules[0] != &parsed.rules[0] {
		t.Error("the same content was parsed again")
	}

	c, err = load(strings.Replace(text, "603", "604", 1))
	wantEqual(t, err, nil)
	wantEqual(t, c.Rules[0].Reject.Status, 604)

	for range 2 {
		_, err = load("rules: [{}]")
		if !strings.Contains(fmt.Sprint(err), ":1: rule 1: got no action") {
			t.Errorf("got %v", err)
		}
	}
}

func TestAPreviewLeavesOutOnlyTheRules(t *testing.T) {
	for _, text := range []string{
		"log: {format: json}\nrules:\n" + manyRules(3, blockRule) + "# more\n\nhttp: {listen: 'off'}\n",
		"rules:\n- reject:\nlog: {format: json}\n",
		`{"rules":[` + manyRules(3, jsonRule) + `{"forward":{"to":"1","when":["busy"]}}],"log":{"format":"json"}}`,
		"log: {format: json}\nrules: []",
	} {
		loader := NewLoader(Sources{File: writeConfig(t, text)})
		preview, err := loader.Preview()
		wantEqual(t, err, nil)
		whole, err := loader.Load()
		wantEqual(t, err, nil)
		whole.Rules = []Rule{}
		wantEqual(t, preview, whole)
	}
}
