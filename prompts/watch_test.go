package prompts

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

func TestDropReplaceRemove(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, nil)
	l, _ := watched(t, dir, defaultLimits)
	write(t, dir, "new/deep/a.wav", beep(t, 100))
	awaitLength(t, l, "new/deep/a", 100)
	playing := find(t, l, "new/deep/a")
	began := bytes.Clone(playing.Encoded(PCMA))

	write(t, dir, "new/deep/a.wav", beep(t, 200))
	awaitLength(t, l, "new/deep/a", 200)
	write(t, dir, ".upload", beep(t, 300))
	must(t, os.Rename(filepath.Join(dir, ".upload"), filepath.Join(dir, "new/deep/a.wav")))
	awaitLength(t, l, "new/deep/a", 300)
	must(t, os.RemoveAll(filepath.Join(dir, "new")))
	awaitLength(t, l, "new/deep/a", 0)
	if !bytes.Equal(playing.Encoded(PCMA), began) {
		t.Error("the version that a call holds has changed")
	}
}

func TestBrokenFileKeepsTheLastGoodVersion(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"a.wav": beep(t, 100)})
	l, log := watched(t, dir, defaultLimits)
	write(t, dir, "a.wav", beep(t, 500)[:4000])
	wait.Until(t, "the file is refused", func() bool { return reason(l, "a.wav") != "" })
	if length(l, "a") != 100 || !log.Has("cut short") {
		t.Errorf("the prompt lasts %d ms, or the log gives no reason", length(l, "a"))
	}
	write(t, dir, "a.wav", beep(t, 500))
	awaitLength(t, l, "a", 500)
	if len(l.Refused()) != 0 {
		t.Errorf("still refused: %v", l.Refused())
	}
}

func TestStalledCopyOfAHeaderlessFile(t *testing.T) {
	t.Parallel()
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells whether a file is open for writing")
	}
	dir := folderOf(t, map[string][]byte{"a.sln": sine(8000, 100, 0.3)})
	l, _ := watched(t, dir, defaultLimits)
	copying, err := os.Create(filepath.Join(dir, "a.sln"))
	must(t, err)
	defer copying.Close()
	_, err = copying.Write(sine(8000, 200, 0.3))
	must(t, err)
	wait.Until(t, "the copy is noticed", func() bool { return reason(l, "a.sln") != "" || length(l, "a") != 100 })
	if length(l, "a") != 100 {
		t.Fatal("half of the file plays")
	}
	wantText(t, reason(openDir(t, dir), "a.sln"), "still being written")
	_, err = copying.Write(sine(8000, 200, 0.3))
	must(t, err)
	must(t, copying.Close())
	awaitLength(t, l, "a", 400)
}

// TestConfigMapSwap takes the steps that the kubelet takes.
func TestConfigMapSwap(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"..1/a.wav": beep(t, 100), "..1/ja/a.wav": beep(t, 110), "..1/gone.wav": beep(t, 20)})
	for link, target := range map[string]string{"..data": "..1", "a.wav": "..data/a.wav", "ja": "..data/ja", "gone.wav": "..data/gone.wav"} {
		must(t, os.Symlink(target, filepath.Join(dir, link)))
	}
	l, _ := watched(t, dir, defaultLimits)
	write(t, dir, "..2/a.wav", beep(t, 200))
	write(t, dir, "..2/ja/a.wav", beep(t, 210))
	must(t, os.Symlink("..2", filepath.Join(dir, "..data_tmp")))
	must(t, os.Rename(filepath.Join(dir, "..data_tmp"), filepath.Join(dir, "..data")))
	must(t, os.RemoveAll(filepath.Join(dir, "..1")))
	wait.Until(t, "the new files play", func() bool {
		if length(l, "a") == 0 || length(l, "ja/a") == 0 {
			t.Fatal("a prompt went missing during the swap")
		}
		return length(l, "a") == 200 && length(l, "ja/a") == 210 && length(l, "gone") == 0
	})
}

func TestFolderIsALinkThatIsRepointed(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"v1/a.wav": beep(t, 100), "v2/a.wav": beep(t, 200)})
	current := filepath.Join(dir, "current")
	must(t, os.Symlink("v1", current))
	l, _ := watched(t, current, defaultLimits)
	must(t, os.Symlink("v2", current+".new"))
	must(t, os.Rename(current+".new", current))
	awaitLength(t, l, "a", 200)
}

func TestFolderVanishesAndReturns(t *testing.T) {
	t.Parallel()
	dir := folderOf(t, map[string][]byte{"a.wav": beep(t, 100)})
	l, log := watched(t, dir, defaultLimits)
	must(t, os.Rename(dir, dir+".away"))
	wait.Until(t, "the outage is logged", func() bool { return log.Has("cannot be read") })
	if length(l, "a") != 100 {
		t.Error("the prompt went with its folder")
	}
	write(t, dir, "b.wav", beep(t, 200))
	awaitLength(t, l, "b", 200)
	awaitLength(t, l, "a", 0)
	write(t, dir, "b.wav", beep(t, 300))
	awaitLength(t, l, "b", 300)
}
