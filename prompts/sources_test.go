package prompts

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestTheBestSourceIsChosenByItsContent(t *testing.T) {
	t.Parallel()
	bestFirst := []struct{ file, options string }{
		{"a.sln48", "-t s16 -r 48000"},
		{"a.mp3", "-t flac -r 16000"},
		{"a.r8", "-t s16 -r 8000"},
		{"a.au", "-e a-law -r 16000"},
		{"a.wave", "-t wav -e mu-law -r 8000"},
		{"a.flac", "-b 8 -r 44100"},
		{"a.wav", "-e ima-adpcm -r 16000"},
		{"a.vox", "-r 8000"},
		{"a.WAV49", "-t wav -e gsm-full-rate -r 8000"},
	}
	dir := t.TempDir()
	for _, source := range bestFirst {
		run(t, dir, "sox -n "+source.options+" "+source.file+" synth 1 sine 440 gain -9")
	}
	l, _ := watched(t, dir, defaultLimits)
	for _, source := range bestFirst {
		if got := find(t, l, "a").Info().File; got != source.file {
			t.Fatalf("%s plays, want %s", got, source.file)
		}
		must(t, l.edit(t.Context(), func(s *store) error { return s.unlink([]string{source.file}) }))
	}
}

func TestTheChoiceFollowsTheFolder(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"a.wav": wavOf(t, 16000, sine(16000, 300, 0.3))[:2000], "a.sln": sine(8000, 200, 0.3)})
	l, _ := watched(t, dir, defaultLimits)
	awaitLength(t, l, "a", 200)
	write(t, dir, "a.r16", sine(16000, 400, 0.3))
	awaitLength(t, l, "a", 400)
	must(t, os.Remove(filepath.Join(dir, "a.r16")))
	awaitLength(t, l, "a", 200)
}

func TestASourceThatIsNoBetterDisplacesNone(t *testing.T) {
	t.Parallel()
	law := func(ms int) []byte { return bytes.Repeat([]byte{0x40, 0xC0}, 4*ms) }
	l := openDir(t, folderOf(t, map[string][]byte{
		"a.wav": beep(t, 100), "a.mu": law(200), "a.alw": law(300), "a.slin": sine(8000, 400, 0.3),
		"b.alaw": law(100), "b.ulw": law(200),
		"c.wav": wavOf(t, 44100, sine(44100, 100, 0.3)), "c.sln192": sine(192000, 200, 0.3),
		"d.ulaw": law(100), "d.raw": sine(16000, 100, 0.3), // which would play at half speed
	}))
	for _, name := range []string{"a", "b", "c", "d"} {
		for _, c := range []Codec{PCMU, PCMA, G722} {
			if got := len(find(t, l, name).Encoded(c)) / 8; got != 100 {
				t.Errorf("%s lasts %d ms in %v, want 100", name, got, c)
			}
		}
	}
}

func TestG722SuppliesTheUpperBand(t *testing.T) {
	t.Parallel()
	wide := wavOf(t, 16000, sine(16000, 200, 0.1))
	g722 := find(t, openDir(t, folderOf(t, map[string][]byte{"a.wav": wide})), "a").Encoded(G722)
	l := openDir(t, folderOf(t, map[string][]byte{
		"alone.g722": g722, "narrow.wav": beep(t, 200),
		"both.g722": g722, "both.wav": beep(t, 200), "other.g722": g722, "other.wav": beep(t, 300),
	}))
	both := find(t, l, "both")
	if !bytes.Equal(both.Encoded(G722), find(t, l, "alone").Encoded(G722)) || !bytes.Equal(both.Encoded(PCMU), find(t, l, "narrow").Encoded(PCMU)) {
		t.Error("G.722 is not from the .g722, or PCMU not from the .wav")
	}
	if other := find(t, l, "other"); len(other.Encoded(G722)) != 300*8 {
		t.Error("G.722 is from another recording")
	}
}

func TestEachPromptPlaysByItsListedName(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{
		"hello.mp3": beep(t, 10), "hello.mp3.wav": beep(t, 20), "ja/hello.flac": beep(t, 30), "fr/hello.mp3.ogg": beep(t, 40),
		"de/hello.mp3": beep(t, 50), "menu.raw.wav": beep(t, 60), "ja/menu.wav": beep(t, 70), "tone.g726-32": beep(t, 80),
	})
	l, _ := watched(t, dir, defaultLimits)
	for q, want := range map[Query]string{
		{Name: "hello"}:                       "hello.mp3",
		{Name: "hello.mp3"}:                   "hello.mp3.wav",
		{Name: "hello.mp3.wav"}:               "hello.mp3.wav",
		{Name: "hello.mp3", Locale: "ja"}:     "hello.mp3.wav",
		{Name: "hello.wav", Locale: "ja"}:     "ja/hello.flac",
		{Name: "hello.mp3.wav", Locale: "ja"}: "hello.mp3.wav",
		{Name: "hello.mp3.wav", Locale: "fr"}: "fr/hello.mp3.ogg",
		{Name: "hello.mp3.wav", Locale: "de"}: "hello.mp3.wav",
		{Name: "menu.raw", Locale: "ja"}:      "menu.raw.wav",
		{Name: "tone"}:                        "tone.g726-32",
	} {
		if p, err := l.Find(q); err != nil || p.Info().File != want {
			t.Errorf("%+v does not find %s: %v", q, want, err)
		}
	}
	var names []string
	for _, p := range l.List() {
		if name := p.Info().Name; find(t, l, name) != p {
			t.Errorf("the listed name %s finds another prompt", name)
		} else if strings.HasPrefix(name, "hello") {
			names = append(names, name)
		}
	}
	if !slices.Equal(names, []string{"hello", "hello.mp3"}) {
		t.Errorf("the list has %q", names)
	}

	p, _, err := l.Put(t.Context(), "hello.mp3.wav", bytes.NewReader(beep(t, 90)))
	must(t, err)
	if length(l, p.Info().Name) != 90 || length(l, "hello") != 10 {
		t.Errorf("the upload is named %s, which plays another file, or it replaced hello.mp3", p.Info().Name)
	}
	must(t, l.Remove(t.Context(), "hello.mp3"))
	if length(l, "hello") != 10 || length(l, "hello.mp3") != 10 {
		t.Error("removing the prompt hello.mp3 did not leave just the file of that name")
	}
	must(t, l.Remove(t.Context(), "hello.mp3"))
	if length(l, "hello") != 0 {
		t.Error("a file's path does not remove it")
	}
}
