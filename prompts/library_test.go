package prompts

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestOpenNeedsAFolder(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"a.wav": beep(t, 20)})
	for _, bad := range []string{filepath.Join(dir, "missing"), filepath.Join(dir, "a.wav")} {
		if _, err := Open(Options{Dir: bad}); err == nil || !strings.Contains(err.Error(), bad) {
			t.Errorf("%s: got %v, want an error that names it", bad, err)
		}
	}
}

func TestClutterIsIgnored(t *testing.T) {
	t.Parallel()
	files := map[string][]byte{}
	for _, name := range []string{
		".DS_Store", "._a.wav", ".a.wav.Xy12Zq", "a.wav~", "#a.wav#", "a.wav.part", "a.wav.crdownload", "a.TMP",
		"README", "notes.txt", "Thumbs.db", ".git/a.wav", "__MACOSX/a.wav", ".~tmp~/a.wav", ".a.wav.swp", "~$a.wav",
		"a.wav.asd", "a.pkf", "a.wav:Zone.Identifier", "Icon\r", "$RECYCLE.BIN/a.wav",
	} {
		files[name] = beep(t, 20)
	}
	l := openDir(t, folderOf(t, files))
	if extra := len(l.List()) - len(openDir(t, "").List()); extra != 0 || len(l.Refused()) != 0 {
		t.Errorf("%d files loaded and %v refused, want none", extra, l.Refused())
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{
		"empty.wav": {}, "header.wav": beep(t, 0), "half.wav": beep(t, 100)[:800], "odd.sln": {1, 2, 3},
		"slow.wav": wavOf(t, 100, sine(100, 500, 0.3)), "long.wav": beep(t, 1001), "long.ulaw": make([]byte, 8001), "sub/good.wav": beep(t, 1000),
	})
	write(t, filepath.Dir(dir), "secret.wav", beep(t, 20))
	for link, target := range map[string]string{"out.wav": "../secret.wav", "up": "..", "sub/loop": "..", "alias.wav": "sub/good.wav"} {
		must(t, os.Symlink(target, filepath.Join(dir, link)))
	}
	small := defaultLimits
	small.length = time.Second
	l, log := watched(t, dir, small)
	want := map[string]string{
		"empty.wav": "it is empty", "header.wav": "no audio", "half.wav": "promises 800 samples and it holds 378", "odd.sln": "middle of a sample",
		"slow.wav": "100 Hz", "long.wav": "limit of 1s", "long.ulaw": "limit of 1s", "out.wav": "out of the prompt folder",
		"up": "out of the prompt folder", "sub/loop": "folder that holds it",
	}
	for file, text := range want {
		wantText(t, reason(l, file), text)
		if length(l, file) != 0 || !log.Has("file="+file) {
			t.Errorf("%s plays, or is not in the log", file)
		}
	}
	if len(l.Refused()) != len(want) || length(l, "alias") != 1000 || length(l, "up/secret") != 0 {
		t.Errorf("alias lasts %d ms; refused: %v", length(l, "alias"), l.Refused())
	}

	small.entries = 5
	if _, err := open(Options{Dir: dir}, small); err == nil || !strings.Contains(err.Error(), "limit of 5 files") {
		t.Errorf("got %v, want the limit on files", err)
	}
}

func TestLevelsAndWarnings(t *testing.T) {
	t.Parallel()
	at := func(amplitude float64) []byte { return wavOf(t, 44100, sine(44100, 500, amplitude)) }
	l := openDir(t, folderOf(t, map[string][]byte{
		"half.wav": at(0.5), "loud.wav": at(0.95), "clipped.wav": at(1.3), "quiet.wav": at(0.01), "silent.wav": at(0),
		"twice.wav": at(0.5), "twice.sln": sine(8000, 500, 0.5), "stale.wav": at(0.5), "stale.alaw": make([]byte, 80),
	}))
	for name, want := range map[string]string{
		"half": "", "loud": "", "clipped": "clips", "quiet": "very quiet", "silent": "silent", "twice": "twice.sln is not played", "stale": "differ in length",
	} {
		if got := strings.Join(find(t, l, name).Info().Warnings, ";"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s has warnings %q, want %q", name, got, want)
		}
	}
	if info := find(t, l, "half").Info(); math.Abs(info.Peak+6) > 0.5 || math.Abs(info.RMS+9) > 0.1 || info.Duration != time.Second/2 {
		t.Errorf("a sine at half of full scale is described as %+v", info)
	}
	if p := find(t, l, "silent"); p.Info().RMS != -96 || p.Encoded(Codec(99)) != nil {
		t.Errorf("silence has level %v, or an unknown codec has audio", p.Info().RMS)
	}
}
