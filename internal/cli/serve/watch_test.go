package serve

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAGrowingFileIsNotRead(t *testing.T) {
	w := watch{path: filepath.Join(t.TempDir(), "mrf.yaml")}
	for size := range 5 {
		if err := os.WriteFile(w.path, make([]byte, size), 0o644); err != nil {
			t.Fatal(err)
		}
		for range quietPolls {
			if w.poll() {
				t.Fatalf("ready at %d bytes, before it had rested", size)
			}
		}
	}
	if !w.poll() {
		t.Error("not ready after it had rested")
	}
	if w.read = w.seen; w.poll() {
		t.Error("ready again after it was read")
	}
}
