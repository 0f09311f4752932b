package config

import (
	"strings"
	"testing"
)

const pasted = `# 注:　これは“コメント”です
rtp:
  ports: 20000-29999
prompts: {memory: 1.5GiB, loudness: -22}
rules:
  - name: "転送:　１ー２"
    match:
      called: 0311112222
      header: {Subject: very urgent}
    forward:
      to: +81333334444 # home
      no_answer_timeout: 15s
`

func TestLookAlikesReadAsTheCleanFile(t *testing.T) {
	want := mustLoad(t, Sources{File: writeConfig(t, pasted)})
	rule := want.Rules[0]
	wantEqual(t, []string{rule.Name, rule.Match.Called, rule.Forward.To}, []string{"転送:　１ー２", "0311112222", "+81333334444"})
	wantEqual(t, want.Prompts, Prompts{Memory: 3 << 29, CacheSize: 10 << 30, Loudness: -22})
	for clean, spellings := range map[string][]string{
		"0311112222":   {"03 1111 2222", "(03) 1111-2222", "'03.1111.2222'", "０３－１１１１－２２２２", "03ー1111ー2222", "03–1111‑2222", "03\u00A01111\u30002222", "\u202D03-1111-2222\u202C", "\t0311112222\u3000"},
		"+81333334444": {"+81 3-3333-4444", "＋８１３３３３３４４４４", "tel:+81-3-3333-4444"},
		"20000-29999":  {"20000 – 29999", "２００００－２９９９９"},
		"15s":          {"１５ｓ"},
		"-22":          {"−22 dBFS", "-22dB"},
		"1.5GiB":       {"1536 MB", "1536Mi"},
		"very urgent":  {"very\u00A0urgent", "very urgent\u200B"},
	} {
		for _, spelling := range spellings {
			t.Run(spelling, func(t *testing.T) {
				wantEqual(t, mustLoad(t, Sources{File: writeConfig(t, strings.Replace(pasted, clean, spelling, 1))}), want)
			})
		}
	}
}

func TestLookAlikesThatAreRefusedByName(t *testing.T) {
	for _, c := range []struct{ clean, spelling, line, cause string }{
		{"  ports", "\u00A0\u00A0ports", "3", "non-breaking or invisible space (U+00A0)"},
		{"  ports", "\u3000ports", "3", "full-width space"},
		{"ports: ", "ports:\u3000", "3", "full-width space"},
		{"ports: ", "ports：", "3", "full-width ："},
		{"rtp:", "```yaml\nrtp:", "2", "Markdown fence"},
		{"rules:", "\uFEFFrules:", "5", "U+FEFF"},
		{"- name", "-\u00A0name", "6", "U+00A0"},
		{" # home", "\u3000# home", "11", "full-width space"},
		{"# home", "＃ home", "11", "full-width ＃"},
		{"very urgent", "“very urgent”", "9", "straight quotes"},
		{"0311112222", "‘0311112222’", "8", "straight quotes"},
		{"0311112222", "8.13111E+10", "8", "spreadsheet"},
		{"+81333334444", "81333334444.0", "11", "spreadsheet"},
		{"+81333334444", "+81 (0)3 3333 4444", "11", "without the (0)"},
		{"home", "\x93\x8c\x8b\x9e", "11", "Shift-JIS"},
		{"home", "\x00", "11", "not text"},
		{"1.5GiB", "1024", "4", "with its unit"},
		{"-22", "22", "4", "from -40 to -10"},
	} {
		for _, lineEnd := range []string{"\n", "\r"} {
			text := strings.ReplaceAll(strings.Replace(pasted, c.clean, c.spelling, 1), "\n", lineEnd)
			if got := mistakesOf(t, Sources{File: writeConfig(t, text)}); !strings.HasPrefix(got, "mrf.yaml:"+c.line+":") || !strings.Contains(got, c.cause) {
				t.Errorf("%q: got %q, want line %s and %q", c.spelling, got, c.line, c.cause)
			}
		}
	}
}
