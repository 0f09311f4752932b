package prompts

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

var bothLaws = []Codec{PCMU, PCMA}

// songOf is a WAV file that is too long to be kept whole. Songs differ by their level.
func songOf(tb testing.TB, amplitude float64) []byte {
	return wavOf(tb, narrowband, sine(narrowband, 40_000, amplitude))
}

// alone returns what a file gives in a library of its own.
func alone(tb testing.TB, content []byte, c Codec) []byte {
	return find(tb, openDir(tb, folderOf(tb, map[string][]byte{"a.wav": content})), "a").Encoded(c)
}

// opened returns a library whose work ends with the test.
func opened(tb testing.TB, o Options) *Library {
	tb.Helper()
	l, err := Open(o)
	must(tb, err)
	tb.Cleanup(l.shared.pager.Stop)
	return l
}

// play takes a prompt as a call does, but as fast as it comes.
func play(tb testing.TB, p *Prompt, c Codec) (audio []byte, err error) {
	tb.Helper()
	whole, pages := p.Open(c, anyMode, 0)
	if pages == nil {
		return whole, nil
	}
	defer pages.Close()
	for err == nil {
		var frames []byte
		wait.Until(tb, "a page comes", func() bool {
			frames, _, err = pages.Next()
			return frames != nil || err != nil
		})
		audio = append(audio, frames...)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return audio, err
}

func TestTheCacheIsKeyedByContentAndSettings(t *testing.T) {
	t.Parallel()
	song, cache := songOf(t, 0.3), Cache{Dir: t.TempDir()}
	want := alone(t, song, PCMU)
	for i, step := range []struct {
		file     string
		content  []byte
		loudness int
		encodes  uint64
	}{
		{"a.wav", song, 0, 1}, {"a.wav", song, 0, 0}, {"other/b.WAV", song, 0, 0}, {"a.wav", song, -30, 1}, {"a.wav", songOf(t, 0.2), 0, 1},
	} {
		l := opened(t, Options{Dir: folderOf(t, map[string][]byte{step.file: step.content}), Cache: cache, Loudness: step.loudness, Codecs: bothLaws})
		p := find(t, l, step.file)
		got := p.Encoded(PCMU)
		if encodes := l.Stats().Encodes; encodes != step.encodes || bytes.Equal(got, want) != (i < 3) || p.Info().Duration != 40*time.Second {
			t.Errorf("step %d: %d encodes, %d bytes, %+v", i, encodes, len(got), p.Info())
		}
		wait.Until(t, "it is cached", func() bool { return l.shared.reader.Disk.Touch(p.version(PCMU, 0).key()) })
	}
}

func TestADamagedCacheIsRebuilt(t *testing.T) {
	t.Parallel()
	song := songOf(t, 0.3)
	o := Options{Dir: folderOf(t, map[string][]byte{"a.wav": song}), Cache: Cache{Dir: t.TempDir()}, Codecs: bothLaws}
	must(t, opened(t, o).Warm(t.Context(), func(Progress) {}))
	entries, _ := filepath.Glob(filepath.Join(o.Cache.Dir, "v1/??/*"))
	for _, entry := range entries {
		content := read(t, "", entry)
		content[len(content)-2]++
		must(t, os.WriteFile(entry, content, 0o600))
	}
	for _, wantDamage := range []bool{true, false} {
		l := opened(t, o)
		if !bytes.Equal(find(t, l, "a").Encoded(PCMU), alone(t, song, PCMU)) || (l.Stats().Damaged > 0) != wantDamage {
			t.Errorf("the audio differs, or %d entries were damaged", l.Stats().Damaged)
		}
		wait.Until(t, "it is cached", func() bool { return l.shared.reader.Disk.Touch(find(t, l, "a").version(PCMU, 0).key()) })
	}
}

func TestAVersionOutlastsItsFileInEveryCodec(t *testing.T) {
	t.Parallel()
	for name, cache := range map[string]func(t *testing.T) Cache{
		"on disk":   func(t *testing.T) Cache { return Cache{Dir: t.TempDir(), Size: 100 << 20} },
		"in memory": func(*testing.T) Cache { return Cache{} },
		"with a cache that cannot be made": func(t *testing.T) Cache {
			return Cache{Dir: filepath.Join(folderOf(t, map[string][]byte{"file": nil}), "file", "cache")}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			song := songOf(t, 0.3)
			dir := folderOf(t, map[string][]byte{"broken.wav": song, "gone.wav": songOf(t, 0.2)})
			l, log := watchedWith(t, Options{Dir: dir, Cache: cache(t), Codecs: bothLaws}, defaultLimits)
			held := find(t, l, "gone")
			must(t, os.Remove(filepath.Join(dir, "gone.wav")))
			write(t, dir, "broken.wav", song[:5000])
			wait.Until(t, "the file is refused", func() bool { return reason(l, "broken.wav") != "" })
			if !bytes.Equal(find(t, l, "broken").Encoded(PCMA), alone(t, song, PCMA)) || !bytes.Equal(held.Encoded(PCMU), alone(t, songOf(t, 0.2), PCMU)) {
				t.Error("a version is lost")
			}
			if log.Has("cannot be written to") != (name == "with a cache that cannot be made") {
				t.Errorf("the log: %s", log)
			}
		})
	}
}

func TestASongIsChangedWhileItIsEncoded(t *testing.T) {
	t.Parallel()
	song, other := songOf(t, 0.3), songOf(t, 0.2)
	want := alone(t, song, PCMU)
	overwrite := func(t *testing.T, dir string) { write(t, dir, "a.wav", other) }
	for name, c := range map[string]struct {
		memory  int64 // which decides whether there is a copy
		change  func(t *testing.T, dir string)
		isWhole bool
	}{
		"overwritten":               {1 << 30, overwrite, true},
		"overwritten, with no copy": {1, overwrite, false},
		"renamed over, with no copy": {1, func(t *testing.T, dir string) {
			write(t, dir, ".new", other)
			if err := os.Rename(filepath.Join(dir, ".new"), filepath.Join(dir, "a.wav")); err != nil {
				t.Skip("this system replaces no open file")
			}
		}, true},
	} {
		t.Run(name, func(t *testing.T) {
			dir := folderOf(t, map[string][]byte{"a.wav": song})
			must(t, os.Chtimes(filepath.Join(dir, "a.wav"), time.Time{}, time.Now().Add(-time.Hour)))
			var heard []byte
			v := find(t, opened(t, Options{Dir: dir, Memory: c.memory, Codecs: bothLaws}), "a").version(PCMU, 0)
			pages, _, err := v.Encode(t.Context(), func(index int, page []byte) error {
				if index*narrowband == len(heard) {
					if heard = append(heard, page...); index == 3 {
						c.change(t, dir)
					}
				}
				return nil
			})
			if !bytes.HasPrefix(want, heard) || (err == nil) != c.isWhole || c.isWhole && !bytes.Equal(bytes.Join(pages, nil), want) {
				t.Errorf("%d bytes were heard, which may be of the other song: %v", len(heard), err)
			}
		})
	}
}

func TestMemoryDoesNotLimitTheLibrary(t *testing.T) {
	t.Parallel()
	files := map[string][]byte{"a.wav": songOf(t, 0.1), "b.wav": songOf(t, 0.2), "c.wav": songOf(t, 0.3), "d.wav": songOf(t, 0.4)}
	l := opened(t, Options{Dir: folderOf(t, files), Memory: 1 << 20, Cache: Cache{Dir: t.TempDir()}, Codecs: bothLaws})
	for name, content := range files {
		for _, c := range bothLaws {
			if !bytes.Equal(find(t, l, name).Encoded(c), alone(t, content, c)) {
				t.Errorf("%s differs in %v", name, c)
			}
		}
	}
	wait.Until(t, "no song is resident", func() bool { return l.Stats().Resident == 0 })
}

func TestAPromptIsTheSameInPages(t *testing.T) {
	t.Parallel()
	content := wavOf(t, 11025, sine(11025, 6500, 0.3))
	l := opened(t, Options{Dir: folderOf(t, map[string][]byte{"a.wav": content}), Memory: 1})
	p := find(t, l, "a")
	for _, c := range p.Info().Codecs {
		got, err := play(t, p, c)
		must(t, err)
		// A first play in G.722 begins as after silence, and later ones as after the prompt's end.
		if want := p.Encoded(c); len(got) != len(want) || !bytes.Equal(got[oneIf(c == G722)*4000:], want[oneIf(c == G722)*4000:]) {
			t.Errorf("%v has %d bytes in pages, and %d others whole", c, len(got), len(want))
		}
	}
}

func TestWarmLeavesNothingToEncode(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"a.wav": beep(t, 500), "same.wav": beep(t, 500), "b.ul": sine(8000, 200, 0.1), "bad.wav": beep(t, 500)[:900]})
	o := Options{Dir: dir, Cache: Cache{Dir: t.TempDir()}}
	for round, wantEncoded := range []bool{true, false, true} {
		entries, _ := filepath.Glob(filepath.Join(o.Cache.Dir, "v1/??/*"))
		for _, entry := range entries[:len(entries)*oneIf(round == 2)] {
			must(t, os.Truncate(entry, 0)) // as after a power cut
		}
		var last Progress
		must(t, impatient(t, o).Warm(t.Context(), func(p Progress) { last = p }))
		if last.Done != 4 || last.Total != 4 || (last.Encoded > 0) != wantEncoded {
			t.Errorf("it ended at %+v", last)
		}
	}
	l := opened(t, o)
	for _, name := range []string{"a", "same", "b"} {
		for _, c := range find(t, l, name).Info().Codecs {
			if find(t, l, name).Encoded(c) == nil || l.Stats().Encodes > 0 {
				t.Fatalf("%s was not warm in %v", name, c)
			}
		}
	}
}

func TestWarmSaysWhatItLacks(t *testing.T) {
	t.Parallel()
	o := Options{Dir: folderOf(t, map[string][]byte{"a.wav": songOf(t, 0.1), "b.wav": songOf(t, 0.2)}), Codecs: bothLaws}
	wantText(t, opened(t, o).Warm(t.Context(), func(Progress) {}).Error(), "no cache")
	o.Cache = Cache{Dir: t.TempDir(), Size: 1 << 20}
	if err := opened(t, o).Warm(t.Context(), func(Progress) {}); !errors.Is(err, ErrCacheTooSmall) {
		t.Errorf("four times 320 kB in 1 MiB: %v", err)
	}
}

func TestACacheAmongThePromptsIsRefused(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for cache, refused := range map[string]bool{dir: true, dir + "/state/cache": true, dir + "/.cache/mrf": false, dir + "-cache": false} {
		if _, err := Open(Options{Dir: dir, Cache: Cache{Dir: cache}}); (err != nil) != refused {
			t.Errorf("%s: %v", cache, err)
		}
	}
}

func TestASongWithNoCopy(t *testing.T) {
	t.Parallel()
	song := songOf(t, 0.3)
	dir := folderOf(t, map[string][]byte{"touched.wav": song, "played.wav": songOf(t, 0.2), "unplayed.wav": songOf(t, 0.1)})
	l, log := watchedWith(t, Options{Dir: dir, Cache: Cache{Dir: t.TempDir(), Size: 1 << 20}, Codecs: bothLaws}, defaultLimits)
	touched, played := find(t, l, "touched"), find(t, l, "played")
	before := heard(played)
	wait.Until(t, "it is cached", func() bool { return l.shared.reader.Outlasts(played.files[0].file) })
	write(t, dir, "played.wav", song[:100])
	write(t, dir, "unplayed.wav", song[:100])
	wait.Until(t, "both are refused", func() bool { return len(l.Refused()) == 2 })
	wantLike(t, "what is made of the cached codec", heardIn(PCMA, find(t, l, "played").Encoded(PCMA)), before)
	if _, err := l.Find(Query{Name: "unplayed"}); !errors.Is(err, ErrUnavailable) || !log.Has("last_good_version_kept=false") {
		t.Errorf("a version of which nothing is left gives %v", err)
	}

	must(t, os.Chtimes(filepath.Join(dir, "touched.wav"), time.Time{}, time.Now().Add(-time.Hour)))
	if !bytes.Equal(touched.Encoded(PCMA), alone(t, song, PCMA)) {
		t.Error("a file that was only touched is lost")
	}
}

func TestAnAnnouncementOutlastsItsFileAndTheCache(t *testing.T) {
	t.Parallel()
	o := Options{Dir: folderOf(t, map[string][]byte{"a.wav": beep(t, 500)}), Cache: Cache{Dir: t.TempDir()}}
	opened(t, o)
	l := opened(t, o)
	must(t, errors.Join(os.RemoveAll(o.Dir), os.RemoveAll(o.Cache.Dir)))
	if got := length(l, "a"); got != 500 {
		t.Errorf("it lasts %d ms", got)
	}
}

func TestADownloadIsCachedOnDiskUnlessItsOriginForbidsThat(t *testing.T) {
	t.Parallel()
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", r.URL.RawQuery)
		_, _ = w.Write(beep(t, 100))
	}))
	defer origin.Close()
	for control, wantEntries := range map[string]int{"no-store": 0, "max-age=60": 2} {
		dir := t.TempDir()
		l := opened(t, Options{Cache: Cache{Dir: dir}})
		p, err := l.Fetch(t.Context(), origin.URL+"/a.wav?"+control, []string{origin.URL})
		must(t, err)
		p.Encoded(PCMU)
		l.shared.pager.Stop()
		if entries, _ := filepath.Glob(filepath.Join(dir, "v1/??/*")); len(entries) != wantEntries {
			t.Errorf("with %s the cache has %d entries", control, len(entries))
		}
	}
}
