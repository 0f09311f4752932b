package cache

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io/fs"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

var silent = slog.New(slog.DiscardHandler)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func noise(seed byte, count, size int) (pages [][]byte) {
	random := rand.NewChaCha8([32]byte{seed})
	for range count {
		page := make([]byte, size)
		_, _ = random.Read(page)
		pages = append(pages, page)
	}
	return pages
}

func pagesOf(e *Entry) (pages [][]byte, err error) {
	pages = make([][]byte, e.Len())
	for i := 0; i < len(pages) && err == nil; i++ {
		pages[i], err = e.Page(i)
	}
	return pages, err
}

func get(d *Dir, key Key) ([][]byte, error) {
	e, err := d.Get(key)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	return pagesOf(e)
}

func same(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }

func footprintOf(tb testing.TB, dir string) (total int64) {
	must(tb, filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			info, err := entry.Info()
			must(tb, err)
			total += Footprint(info.Size())
		}
		return err
	}))
	return total
}

// Caches outlast releases. A change that fails this needs a new version.
func TestFormatOne(t *testing.T) {
	t.Parallel()
	dir, name := t.TempDir(), "ab"+strings.Repeat("00", 31)
	must(t, Open(dir, 1<<20, silent).Put(Key{0xAB}, [][]byte{[]byte("123456789"), {}}))
	got, err := os.ReadFile(filepath.Join(dir, "v1", "ab", name))
	must(t, err)
	want := hex.EncodeToString([]byte("mrf pages 1\n")) + name + "00000002" + "00000009e3069283" + "0000000000000000" + "7d7fd698" + "313233343536373839"
	if hex.EncodeToString(got) != want {
		t.Errorf("the entry is %x", got)
	}
}

func TestAnyDamageIsFoundAndTheEntryRemoved(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	for _, pageSize := range []int{30, smallEntry} { // one is read, and one mapped
		d, pages := Open(t.TempDir(), 1<<30, silent), noise(1, 3, pageSize)
		must(t, d.Put(Key{}, pages))
		good, err := os.ReadFile(d.pathOf(Key{}))
		must(t, err)
		if got, err := get(d, Key{}); err != nil || !same(got, pages) {
			t.Fatalf("the good entry: %v", err)
		}
		const tries = 90
		for i := range tries {
			at, damaged := i, bytes.Clone(good) // all of the header, and then anywhere
			if i >= fixedSize+3*rowSize+numberSize {
				at = random.IntN(len(good))
			}
			damaged[at] ^= 1 << random.IntN(8)
			for _, content := range [][]byte{damaged, good[:at]} {
				must(t, os.WriteFile(d.pathOf(Key{}), content, 0o600))
				if _, err := get(d, Key{}); !errors.Is(err, ErrDamaged) || d.Touch(Key{}) {
					t.Fatalf("damage at byte %d of %d: %v", at, len(good), err)
				}
			}
		}
		if d.Damaged() != 2*tries {
			t.Errorf("%d counted as damaged", d.Damaged())
		}
	}
}

func TestAnOpenEntryOutlastsItsFileButNotBeingCutShort(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	d, pages := Open(dir, 1<<30, silent), noise(1, 40, 8000)
	var entries [2]*Entry
	for i := range entries {
		must(t, d.Put(Key{byte(i)}, pages))
		var err error
		entries[i], err = d.Get(Key{byte(i)})
		must(t, err)
		defer entries[i].Close()
	}
	must(t, os.Truncate(d.pathOf(Key{1}), 1000))
	if _, err := pagesOf(entries[1]); !errors.Is(err, ErrDamaged) {
		t.Errorf("cut short: %v", err)
	}
	if os.RemoveAll(dir) != nil {
		t.Skip("this system removes no open file")
	}
	if got, err := pagesOf(entries[0]); err != nil || !same(got, pages) {
		t.Errorf("removed: %v", err)
	}
	must(t, d.Put(Key{2}, pages))
}

func TestTheLeastUsedEntriesLeaveAtTheLimit(t *testing.T) {
	t.Parallel()
	const limit = 100 * blockSize
	dir := t.TempDir()
	d, old := Open(dir, limit, silent), time.Now().Add(-24*time.Hour)
	for i := range 200 {
		key := Key{byte(i)}
		must(t, d.Put(key, noise(1, 1, blockSize)))
		must(t, os.Chtimes(d.pathOf(key), time.Time{}, old.Add(time.Duration(i)*time.Second)))
		if _, err := get(d, Key{0}); err != nil || footprintOf(t, dir) > limit {
			t.Fatalf("after %d entries it holds %d bytes, and the one in use gives %v", i, footprintOf(t, dir), err)
		}
	}
	if d.Touch(Key{150}) || !d.Touch(Key{165}) || d.IsHalfEmpty(0) {
		t.Error("it does not hold just the latest")
	}
	if d.Put(Key{1}, noise(1, 1, limit)) == nil || !d.Touch(Key{165}) || !d.IsWritable() {
		t.Error("an entry that is too large was taken, or harmed the cache")
	}
}

func TestServersShareAFolder(t *testing.T) {
	t.Parallel()
	const limit, servers = 200 * blockSize, 4
	dir := t.TempDir()
	var running sync.WaitGroup
	for server := range servers {
		running.Go(func() {
			d, random := Open(dir, limit, silent), rand.New(rand.NewPCG(uint64(server), 0))
			for range 150 {
				seed := byte(random.IntN(60))
				want := noise(seed, 3, 8000)
				got, err := get(d, Key{seed})
				if errors.Is(err, fs.ErrNotExist) {
					got, err = want, d.Put(Key{seed}, want)
				}
				if err != nil || !same(got, want) {
					t.Errorf("entry %d: %v", seed, err)
				}
			}
		})
	}
	running.Wait()
	if held := footprintOf(t, dir); held > limit+servers*(limit/recountShare+2*Footprint(25_000)) {
		t.Errorf("it holds %d bytes", held)
	}
}

func TestASweepRemovesOnlyItsOwnLeavings(t *testing.T) {
	t.Parallel()
	dir, long := t.TempDir(), time.Now().Add(-time.Hour)
	for _, name := range []string{"v1/tmp/abandoned", "v1/tmp/fresh", "v2/entry"} {
		if path := testenv.WriteFile(t, dir, name, []byte{1}); name != "v1/tmp/fresh" {
			must(t, os.Chtimes(path, time.Time{}, long))
		}
	}
	must(t, Open(dir, 1<<20, silent).Put(Key{}, [][]byte{{1}}))
	if left, _ := fs.Glob(os.DirFS(dir), "v*/[et]*"); !slices.Equal(left, []string{"v1/tmp", "v2/entry"}) {
		t.Errorf("left: %v", left)
	}
	if left, _ := fs.Glob(os.DirFS(dir), "v1/tmp/*"); !slices.Equal(left, []string{"v1/tmp/fresh"}) {
		t.Errorf("drafts: %v", left)
	}
}

func TestACopyIsCheckedOnItsWayInAndOut(t *testing.T) {
	t.Parallel()
	d, content := Open(t.TempDir(), 1<<30, silent), noise(1, 1, 200_000)[0]
	sum, err := Sum(t.Context(), bytes.NewReader(content))
	must(t, err)
	if d.PutCopy(t.Context(), sum, bytes.NewReader(content[1:]), 200_000) == nil || d.Touch(sum) || !d.IsWritable() {
		t.Error("other content was taken, or was blamed on the cache")
	}
	must(t, d.PutCopy(t.Context(), sum, bytes.NewReader(content), 200_000))
	file, err := d.OpenCopy(t.Context(), sum)
	must(t, err)
	must(t, file.Close())
	must(t, os.Truncate(d.pathOf(sum), 100))
	if _, err := d.OpenCopy(t.Context(), sum); !errors.Is(err, ErrDamaged) {
		t.Errorf("a copy that is cut short gives %v", err)
	}
}
