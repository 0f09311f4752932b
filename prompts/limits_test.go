package prompts

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

// withFLACLength rewrites the count of samples in STREAMINFO (RFC 9639 section 8.2). Zero is unknown.
func withFLACLength(content []byte, samples uint32) []byte {
	content = bytes.Clone(content)
	binary.BigEndian.PutUint32(content[22:], samples)
	return content
}

func TestOversizedFilesAreRefused(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	work := t.TempDir()
	run(t, work, "sox -D -n -r 8000 -b 16 a.flac trim 0 300")
	long, lying := read(t, work, "a.flac"), beep(t, 20)
	binary.LittleEndian.PutUint32(lying[40:], 1<<30)
	dir := folderOf(t, map[string][]byte{"honest.flac": long, "mute.flac": withFLACLength(long, 0), "modest.flac": withFLACLength(long, 1)})
	write(t, work, "lying/a.wav", lying)
	wantText(t, reason(openDir(t, filepath.Join(work, "lying")), "a.wav"), "longer than the limit of 2h")

	l, err := open(Options{Dir: dir}, limits{length: 4 * time.Minute, entries: 10})
	must(t, err)
	for _, file := range []string{"honest.flac", "mute.flac", "modest.flac"} {
		wantText(t, reason(l, file), "longer than the limit of 4m")
	}
}

// TestExaminingAFileTakesLittleMemory does not run in parallel, as it counts allocations.
func TestExaminingAFileTakesLittleMemory(t *testing.T) {
	skipIfShort(t)
	const seconds = 600
	dir := folderOf(t, map[string][]byte{"a.wav": wavOf(t, narrowband, bytes.Repeat(sine(narrowband, 1000, 0.3), seconds))})
	openDir(t, "") // the built-ins
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	l := opened(t, Options{Dir: dir, Codecs: bothLaws, Cache: Cache{Dir: t.TempDir()}})
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; length(l, "a") != seconds*1000 || allocated > 2<<20 {
		t.Errorf("%d ms took %d bytes", length(l, "a"), allocated)
	}
}

func TestFileThatDeclaresNoLengthLoadsWhole(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	run(t, dir, "sox -D -n -r 8000 -b 16 a.flac trim 0 61")
	write(t, dir, "a.flac", withFLACLength(read(t, dir, "a.flac"), 0))
	l, err := Open(Options{Dir: dir, Codecs: []Codec{PCMU}, Memory: 1 << 19})
	must(t, err)
	if got := length(l, "a"); got != 61_000 {
		t.Errorf("it lasts %d ms; refused: %v", got, l.Refused())
	}
}

func TestNameInALegacyEncodingIsRefused(t *testing.T) {
	t.Parallel()
	const shiftJIS = "\x88\xc4\x93\xe0.wav"
	dir := t.TempDir()
	if os.WriteFile(filepath.Join(dir, shiftJIS), beep(t, 20), 0o644) != nil || runtime.GOOS == "windows" {
		t.Skip("this file system has only Unicode names")
	}
	wantText(t, reason(openDir(t, dir), shiftJIS), "rename it in UTF-8")
}
