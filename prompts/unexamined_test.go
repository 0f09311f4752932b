package prompts

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/codectest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// impatient opens a folder whose files have settled, and examines none of it.
func impatient(tb testing.TB, o Options) *Library {
	tb.Helper()
	files, _ := filepath.Glob(filepath.Join(o.Dir, "*"))
	for _, file := range files {
		must(tb, os.Chtimes(file, time.Time{}, time.Unix(1e6, 0)))
	}
	shared := newShared(o, defaultLimits.length)
	l := opened(tb, Options{})
	l.shared, l.dir, l.store = shared, o.Dir, newStore(o.Dir, shared, l.catalog, defaultLimits.entries, false)
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	must(tb, l.store.open(ended))
	tb.Cleanup(shared.pager.Stop)
	return l
}

func TestAFilePlaysBeforeItIsExamined(t *testing.T) {
	t.Parallel()
	song := wavOf(t, 16000, sine(16000, 35_000, 0.3))
	dir := folderOf(t, map[string][]byte{
		"song.wav": song, "hello.wav": beep(t, 500), "half.wav": song[:len(song)-2000], "ringback.wav": beep(t, 500)[:900],
	})
	want := alone(t, song, PCMU)
	synctest.Test(t, func(t *testing.T) { // in which no glance is too slow
		l := impatient(t, Options{Dir: dir, Cache: Cache{Dir: t.TempDir()}, Codecs: bothLaws})
		if stats := l.Stats(); stats.Unexamined != 4 || stats.Refused != 0 || !find(t, l, "hello").Info().Unexamined {
			t.Errorf("at first: %+v", stats)
		}
		for name, want := range map[string]Info{"song": {Duration: 35 * time.Second, Unexamined: true}, "hello": {Duration: time.Second / 2}} {
			p, err := l.FindToPlay(Query{Name: name})
			must(t, err)
			if got := p.Info(); got.Duration != want.Duration || got.Unexamined != want.Unexamined {
				t.Errorf("after a glance: %+v", got)
			}
		}
		if _, err := l.FindToPlay(Query{Name: "half"}); !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("a file that is cut short: %v", err)
		}
		if p, err := l.FindToPlay(Query{Name: "ringback"}); err != nil || p.Info().File != "" {
			t.Errorf("a broken file has taken the built-in's place: %v", err)
		}
		for range 2 {
			if !bytes.Equal(find(t, l, "song").Encoded(PCMU), want) || l.Stats().Encodes != 1 {
				t.Errorf("the song differs, or was encoded %d times", l.Stats().Encodes)
			}
			synctest.Wait()
		}
	})
}

func TestLoudnessHoldsForAnUnexaminedFile(t *testing.T) {
	t.Parallel()
	o := Options{Dir: folderOf(t, map[string][]byte{"a.wav": beep(t, 500)}), Loudness: -30}
	if got := find(t, impatient(t, o), "a").Encoded(PCMU); !bytes.Equal(got, find(t, opened(t, o), "a").Encoded(PCMU)) {
		t.Error("its level differs")
	}
}

func TestWatchExaminesWhatOpenLeft(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"a.wav": beep(t, 500), "half.wav": beep(t, 500)[:900]})
	l, _ := watchedWith(t, Options{Dir: dir, Patience: time.Nanosecond, Codecs: bothLaws}, defaultLimits)
	wait.Until(t, "all is examined", func() bool { return reason(l, "half.wav") != "" && !find(t, l, "a").Info().Unexamined })
	if _, err := l.Find(Query{Name: "half"}); !errors.Is(err, ErrUnavailable) || l.Stats().Unexamined != 0 {
		t.Errorf("the broken file gives %v, and %d are unexamined", err, l.Stats().Unexamined)
	}
}

// TestTenTimesTheFilesCostTenTimesAsMuch does not run in parallel, as it counts allocations.
func TestTenTimesTheFilesCostTenTimesAsMuch(t *testing.T) {
	skipIfShort(t)
	cost := func(files int) uint64 {
		dir, content := t.TempDir(), beep(t, 20)
		for i := range files {
			write(t, dir, fmt.Sprint(i, ".wav"), content)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		l := impatient(t, Options{Dir: dir, Codecs: bothLaws})
		_, err := l.store.scan()
		must(t, err)
		for l.store.startExaminations(t.Context()); len(l.store.examining) > 0; l.store.startExaminations(t.Context()) {
			l.store.finish(<-l.store.results)
			l.store.publish()
		}
		if runtime.ReadMemStats(&after); l.Stats().Loads != uint64(files) {
			t.Errorf("%d of %d files loaded", l.Stats().Loads, files)
		}
		return after.TotalAlloc - before.TotalAlloc
	}
	cost(1)
	if few, many := cost(200), cost(2000); many > few*21/2 {
		t.Errorf("200 files allocate %d bytes, and 2000 allocate %d", few, many)
	}
}

// wrapFFmpeg puts a script on the PATH that runs some lines, and then the real ffmpeg.
func wrapFFmpeg(t *testing.T, lines string) {
	if runtime.GOOS == "windows" {
		t.Skip("needs a shell")
	}
	bin := t.TempDir()
	script := fmt.Sprintf("#!/bin/sh\ncd %s\n%s\nexec %s \"$@\"\n", bin, lines, testenv.Program(t, "ffmpeg"))
	must(t, os.Chmod(testenv.WriteFile(t, bin, "ffmpeg", []byte(script)), 0o700))
	t.Setenv("PATH", bin+string(filepath.ListSeparator)+os.Getenv("PATH"))
}

func mp3Of(t *testing.T, ms int) []byte {
	dir := folderOf(t, map[string][]byte{"a.wav": beep(t, ms)})
	run(t, dir, "ffmpeg -i a.wav a.mp3")
	return read(t, dir, "a.mp3")
}

func TestAFileIsTriedAgainAfterItsFFmpegWasKilled(t *testing.T) {
	dir := folderOf(t, map[string][]byte{"a.mp3": mp3Of(t, 500)})
	// The first run would examine the file, and the third encode it.
	wrapFFmpeg(t, `echo >>runs; case $(wc -l <runs) in *1) kill -9 $$;; *3) exit 255;; esac`)
	l, log := watched(t, dir, defaultLimits)
	wait.Until(t, "it loads", func() bool { return l.Stats().Loads == 1 && len(l.Refused()) == 0 })
	if !log.Has("stopped by a signal") || length(l, "a") != 500 {
		t.Errorf("it lasts %d ms; the log: %s", length(l, "a"), log)
	}
}

func TestFFmpegsThatHangHoldUpNoOtherFile(t *testing.T) {
	good := mp3Of(t, 500)
	wrapFFmpeg(t, `case "$*" in *hangs*) exec sleep 60;; esac`)
	dir := folderOf(t, map[string][]byte{"plain.wav": beep(t, 100)})
	for i := range 4 {
		write(t, dir, fmt.Sprint("hangs", i, ".mp3"), good)
	}
	l, _ := watchedWith(t, Options{Dir: dir, Patience: 100 * time.Millisecond, Codecs: bothLaws}, defaultLimits)
	write(t, dir, "plain.wav", beep(t, 5000)) // larger than they are, so that it is not first in line
	write(t, dir, "other.mp3", good)
	awaitLength(t, l, "plain", 5000)
	awaitLength(t, l, "other", 500)
	if failed := l.Stats().FailedLoads; failed > 0 {
		t.Errorf("they waited until %d had timed out", failed)
	}
}

func TestEncodersThatHangHoldUpNoPlainFile(t *testing.T) {
	files, mp3 := map[string][]byte{"plain.wav": beep(t, 100)}, mp3Of(t, 100)
	for i := range 10 {
		files[fmt.Sprint(i, ".mp3")] = append(bytes.Clone(mp3), make([]byte, i)...)
	}
	l := impatient(t, Options{Dir: folderOf(t, files), Codecs: bothLaws})
	wrapFFmpeg(t, `exec sleep 60`)
	for name := range files {
		p, err := l.FindToPlay(Query{Name: name})
		must(t, err)
		for _, c := range bothLaws {
			if _, pages := p.Open(c, 0, 0); pages != nil {
				defer pages.Close()
			}
		}
	}
	if length(l, "plain") != 100 || l.Stats().FailedEncodes > 0 {
		t.Errorf("it waited until %d had timed out", l.Stats().FailedEncodes)
	}
}

func TestAFileDoesNotWaitForItsFormerVersion(t *testing.T) {
	dir := folderOf(t, map[string][]byte{"a.wav": beep(t, 100)})
	good := mp3Of(t, 500)
	wrapFFmpeg(t, `touch `+dir+`/.hanging; exec sleep 60`)
	l, _ := watched(t, dir, defaultLimits)
	write(t, dir, "a.wav", good)
	wait.Until(t, "ffmpeg hangs", func() bool {
		_, err := os.Stat(filepath.Join(dir, ".hanging"))
		return err == nil
	})
	write(t, dir, "a.wav", beep(t, 200))
	awaitLength(t, l, "a", 200)
}

func TestFFmpegCannotPutAnotherFileInTheCache(t *testing.T) {
	dir := folderOf(t, map[string][]byte{"a.mp3": mp3Of(t, 500), ".next": mp3Of(t, 900)})
	l := opened(t, Options{Dir: dir, Cache: Cache{Dir: t.TempDir()}, Codecs: bothLaws})
	wrapFFmpeg(t, fmt.Sprintf("mv %s/.next %[1]s/a.mp3 2>/dev/null", dir)) // after we have opened it, and before ffmpeg does
	if got := length(l, "a"); got != 500 {
		t.Errorf("the version of 500 ms lasts %d", got)
	}
}

func TestAMRIsNotRefusedWhileFFmpegIsSlowToListItsEncoders(t *testing.T) {
	codectest.WithoutLibraries(t)
	wrapFFmpeg(t, `exec sleep 60`)
	if l := opened(t, Options{Dir: folderOf(t, map[string][]byte{"a.wav": beep(t, 100)}), Patience: 10 * time.Millisecond}); !find(t, l, "a").Has(AMRWB, anyMode) {
		t.Error("it lacks AMR-WB")
	}
}
