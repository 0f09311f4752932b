package mrf

import (
	"bytes"
	"net/url"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestPromptNamesInAURIAreFoundHoweverTheyAreComposed(t *testing.T) {
	t.Parallel()
	cfg := byHand()
	cfg.Prompts.Dir = t.TempDir()
	for _, file := range []string{"カ\u3099イト\u3099 1.ULAW", "ガイド 2.ulaw"} {
		testenv.WriteFile(t, cfg.Prompts.Dir, file, bytes.Repeat([]byte{0xFF}, 160))
	}
	s := newServer(t, cfg)
	run(t, s)
	for name, want := range map[string]int{"ガイド 1": 200, "カ\u3099イト\u3099 2.ulaw": 200, "カイト 1": 404} {
		if got := statusOf(t, s, "sip:annc@127.0.0.1;play="+url.PathEscape(name)); got != want {
			t.Errorf("%+q: got %d, want %d", name, got, want)
		}
	}
}
