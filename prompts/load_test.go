package prompts

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func liveHeap() float64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / 1e6
}

// TestAsteriskSounds does not run in parallel, so that the heap that it logs is its own.
func TestAsteriskSounds(t *testing.T) {
	skipIfShort(t)
	openDir(t, "")
	for name, dir := range map[string]string{
		"asterisk-core-sounds-en-wav": "/usr/share/asterisk/sounds/en_US_f_Allison",
		"asterisk-moh-opsound-wav":    "/usr/share/asterisk/moh",
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := os.Stat(dir); err != nil {
				testenv.Missing(t, name)
			}
			before, start := liveHeap(), time.Now()
			l, err := Open(Options{Dir: dir, Codecs: []Codec{PCMU, PCMA}})
			must(t, err)
			took, heap := time.Since(start), liveHeap()-before
			var (
				files int
				audio time.Duration
			)
			must(t, fs.WalkDir(os.DirFS(dir), ".", func(file string, _ fs.DirEntry, err error) error {
				if filepath.Ext(file) == ".wav" {
					files++
					audio += find(t, l, file).Info().Duration
				}
				return err
			}))
			if files == 0 || len(l.Refused()) > 0 {
				t.Errorf("%d files loaded; refused: %v", files, l.Refused())
			}
			t.Logf("%d files, %v of audio: %v, %.1f MB of heap", files, audio.Round(time.Second), took.Round(time.Millisecond), heap)
		})
	}
}

func BenchmarkOpen(b *testing.B) {
	for _, c := range []struct{ files, seconds, rate int }{
		{1, 60, 8000}, {1, 60, 44100}, {1, 3600, 44100}, {1000, 1, 8000}, {10_000, 1, 8000},
	} {
		b.Run(fmt.Sprintf("%dx%ds_%dHz", c.files, c.seconds, c.rate), func(b *testing.B) {
			dir, content := b.TempDir(), wavOf(b, c.rate, bytes.Repeat(sine(c.rate, 1000, 0.3), c.seconds))
			for i := range c.files {
				write(b, dir, fmt.Sprintf("%d/%d.wav", i/100, i), content)
			}
			openDir(b, "")
			before := liveHeap()
			var l *Library
			for b.Loop() {
				l = openDir(b, dir)
			}
			b.ReportMetric(liveHeap()-before, "MB-kept")
			find(b, l, "0/0")
		})
	}
}

// BenchmarkReplace measures the time from saving a file until new calls hear it.
func BenchmarkReplace(b *testing.B) {
	for _, others := range []int{0, 10_000} {
		b.Run(fmt.Sprint("among_", others), func(b *testing.B) {
			dir, ms := b.TempDir(), 1000
			for i := range others {
				write(b, dir, fmt.Sprintf("%d/%d.wav", i/100, i), beep(b, 1000))
			}
			l, _ := watchedIn(b, nil, dir, defaultLimits)
			for b.Loop() {
				ms++
				write(b, dir, "a.wav", beep(b, ms))
				awaitLength(b, l, "a", ms)
			}
		})
	}
}

func BenchmarkFind(b *testing.B) {
	l := openDir(b, folderOf(b, map[string][]byte{"sales/closed.wav": beep(b, 20)}))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := l.Find(Query{Name: "sales/closed", Locale: "ja_JP", Country: "jp"}); err != nil {
			b.Fatal(err)
		}
	}
}
