package prompts

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func put(tb testing.TB, l *Library, file string, content []byte) (replaced bool) {
	tb.Helper()
	_, replaced, err := l.Put(tb.Context(), file, bytes.NewReader(content))
	must(tb, err)
	return replaced
}

func wantEntries(tb testing.TB, dir string, want ...string) {
	tb.Helper()
	var got []string
	must(tb, fs.WalkDir(os.DirFS(dir), ".", func(path string, _ fs.DirEntry, err error) error {
		got = append(got, path)
		return err
	}))
	if !slices.Equal(got[1:], want) {
		tb.Errorf("the folder holds %q, want %q", got[1:], want)
	}
}

func TestPutIsHeardAtOnceAndStays(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{".upload-crashed.wav": {1}})
	must(t, os.Chtimes(filepath.Join(dir, ".upload-crashed.wav"), time.Time{}, time.Now().Add(-2*time.Hour)))
	l, _ := watched(t, dir, defaultLimits)
	for i, ms := range []int{300, 500} {
		if replaced := put(t, l, "sales/営業/closed.wav", beep(t, ms)); replaced != (i > 0) || length(l, "sales/営業/closed") != ms {
			t.Errorf("upload %d: replaced is %v, and it lasts %d ms", i, replaced, length(l, "sales/営業/closed"))
		}
	}
	wantEntries(t, dir, "sales", "sales/営業", "sales/営業/closed.wav")
	uploaded := find(t, l, "sales/営業/closed")
	write(t, dir, "later.wav", beep(t, 100))
	awaitLength(t, l, "later", 100)
	if find(t, l, "sales/営業/closed") != uploaded {
		t.Error("the watcher loaded the upload again")
	}
}

func TestPutReplacesEveryCodec(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"closed.wav": beep(t, 2000), "closed.1.wav": beep(t, 100)})
	run(t, dir, "ffmpeg -i closed.wav closed.mp3 -f mulaw closed.ulaw -b:a 12.2k closed.amr")
	l, _ := watchedIn(t, nil, dir, defaultLimits)
	find(t, l, "closed").Encoded(AMRWB)
	reference, _ := watchedIn(t, nil, t.TempDir(), defaultLimits)
	put(t, reference, "closed.wav", beep(t, 400))

	put(t, l, "closed.wav", beep(t, 400))
	got, want := find(t, l, "closed.mp3"), find(t, reference, "closed")
	for c := range Codec(codecCount) {
		if got.Encoded(c) == nil || !bytes.Equal(got.Encoded(c), want.Encoded(c)) {
			t.Errorf("%v has %d bytes, and the new file alone gives %d", c, len(got.Encoded(c)), len(want.Encoded(c)))
		}
	}
	wantEntries(t, dir, "closed.1.wav", "closed.wav")
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// An ffmpeg that starts during an upload holds its descriptor for a moment.
func TestPutDoesNotWaitForAnInheritedDescriptor(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, nil)
	l, _ := watched(t, dir, defaultLimits)
	inherit := readerFunc(func([]byte) (int, error) {
		drafts, err := filepath.Glob(filepath.Join(dir, ".upload-*"))
		must(t, err)
		held, err := os.OpenFile(drafts[0], os.O_WRONLY, 0)
		must(t, err)
		t.Cleanup(func() { held.Close() })
		return 0, io.EOF
	})
	_, _, err := l.Put(t.Context(), "a.wav", io.MultiReader(inherit, bytes.NewReader(beep(t, 100))))
	must(t, err)
	if got := length(l, "a"); got != 100 {
		t.Errorf("it lasts %d ms", got)
	}
}

func TestRefusedPutChangesNothing(t *testing.T) {
	t.Parallel()
	old, outside := beep(t, 300), t.TempDir()
	dir := folderOf(t, map[string][]byte{"closed.wav": old, "folder.wav/a.wav": old})
	must(t, os.Symlink(outside, filepath.Join(dir, "out")))
	must(t, os.Symlink("../"+filepath.Base(outside), filepath.Join(dir, "up")))
	l, _ := watched(t, dir, limits{length: 10 * time.Second, entries: 100})
	refused := func(file string, content io.Reader, kind error, text string) {
		t.Helper()
		_, _, err := l.Put(t.Context(), file, content)
		if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), dir) || strings.Contains(err.Error(), ".upload") {
			t.Errorf("%q gives %v, want %v and %q", file, err, kind, text)
		}
	}
	for _, file := range []string{
		"", "../a.wav", outside + "/a.wav", "a/../b.wav", "a//b.wav", ".a.wav", ".git/a.wav", "~a.wav", `a\b.wav`, "tone:jp/busy.wav",
		"a\n.wav", "\xff.wav", "a", "a.txt", strings.Repeat("a", 252) + ".wav", strings.Repeat("a/", 8) + "a.wav",
		"out/a.wav", "up/new/a.wav", "folder.wav", "closed.wav/a.wav", "closed.wav/a/b.wav",
	} {
		refused(file, bytes.NewReader(old), fs.ErrInvalid, "")
	}
	for _, file := range []string{"closed.wav", "closed.mp3", "new/a.wav"} {
		refused(file, strings.NewReader(""), ErrUnavailable, "empty")
		refused(file, strings.NewReader("not audio at all"), ErrUnavailable, "")
		refused(file, bytes.NewReader(old[:1000]), ErrUnavailable, "cut short")
		refused(file, bytes.NewReader(beep(t, 11_000)), ErrUnavailable, "longer than")
		refused(file, io.MultiReader(bytes.NewReader(old), iotest.ErrReader(io.ErrUnexpectedEOF)), io.ErrUnexpectedEOF, "")
	}
	wantEntries(t, dir, "closed.wav", "folder.wav", "folder.wav/a.wav", "out", "up")
	wantEntries(t, outside)
	if length(l, "closed") != 300 || !bytes.Equal(read(t, dir, "closed.wav"), old) {
		t.Error("the old version has changed")
	}
}

func TestEditsLeaveTheTargetOfALink(t *testing.T) {
	t.Parallel()
	dir, outside := t.TempDir(), folderOf(t, map[string][]byte{"theirs.wav": []byte("theirs")})
	for _, link := range []string{"a.wav", "b.wav"} {
		must(t, os.Symlink(filepath.Join(outside, "theirs.wav"), filepath.Join(dir, link)))
	}
	l, _ := watched(t, dir, defaultLimits)
	put(t, l, "a.wav", beep(t, 200))
	must(t, l.Remove(t.Context(), "b.wav"))
	wantEntries(t, dir, "a.wav")
	if string(read(t, outside, "theirs.wav")) != "theirs" || length(l, "a") != 200 || len(l.Refused()) != 0 {
		t.Errorf("the target changed, or the upload does not play; refused: %v", l.Refused())
	}
}

func TestRemove(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"a.wav": beep(t, 200), "a.ulaw": make([]byte, 1600), "a.flac": {}, "ringback.wav": beep(t, 100)})
	l, _ := watched(t, dir, defaultLimits)
	must(t, l.Remove(t.Context(), "a.flac"))
	wantEntries(t, dir, "a.ulaw", "a.wav", "ringback.wav")
	must(t, l.Remove(t.Context(), "a"))
	must(t, l.Remove(t.Context(), "ringback"))
	wantEntries(t, dir)
	if _, err := l.Find(Query{Name: "a"}); !errors.Is(err, ErrNotFound) || find(t, l, "ringback").Info().File != "" {
		t.Errorf("a removed file still plays (%v)", err)
	}
	for name, want := range map[string]error{"a": ErrNotFound, "../a": ErrNotFound, "": ErrNotFound, "tone:jp/busy": fs.ErrPermission} {
		if err := l.Remove(t.Context(), name); !errors.Is(err, want) {
			t.Errorf("%q gives %v, want %v", name, err, want)
		}
	}
}

func TestPutWithoutWatchEndsWithItsContext(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if _, _, err := openDir(t, dir).Put(ctx, "a.wav", bytes.NewReader(beep(t, 100))); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	wantEntries(t, dir)
}
