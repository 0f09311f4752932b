package prompts

import (
	"bytes"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestFetchedPromptEqualsTheSameFileInTheFolder(t *testing.T) {
	dir := folderOf(t, map[string][]byte{"a.wav": wavOf(t, 44100, sine(44100, 300, 0.3))})
	origin := httptest.NewServer(http.FileServer(http.Dir(dir)))
	defer origin.Close()
	l := openDir(t, dir)
	got, err := l.Fetch(t.Context(), origin.URL+"/a.wav?token=secret", []string{origin.URL})
	must(t, err)
	want := find(t, l, "a")
	for _, codec := range want.Info().Codecs {
		if !bytes.Equal(got.Encoded(codec), want.Encoded(codec)) {
			t.Errorf("%v differs", codec)
		}
	}
	for _, codec := range []Codec{AMR, AMRWB} {
		for _, modes := range l.Modes(want, codec) {
			if got.Frames(codec, modes) == nil {
				t.Errorf("it lacks %v in modes %b, which the file will get", codec, modes)
			}
		}
	}
	if name := got.Info().Name; name != origin.URL+"/a.wav" {
		t.Errorf("it is named %q", name)
	}
}

func TestFetchFormatsAndFailures(t *testing.T) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	ulaw := slices.Repeat([]byte{0x20, 0xA0}, 400)
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/speak":
			w.Header().Set("Content-Type", "audio/PCMU; rate=8000")
			_, _ = w.Write(ulaw)
		case "/short.ulaw":
			w.Header().Set("Content-Length", "5000")
			_, _ = w.Write(ulaw)
		case "/page.wav":
			_, _ = w.Write([]byte("<html>Log in</html>"))
		default:
			http.NotFound(w, r)
		}
	})
	origin, selfSigned := httptest.NewServer(handler), httptest.NewTLSServer(handler)
	defer origin.Close()
	defer selfSigned.Close()
	l, allowed := openDir(t, ""), []string{origin.URL, selfSigned.URL}

	p, err := l.Fetch(t.Context(), origin.URL+"/speak", allowed)
	must(t, err)
	if !bytes.Equal(p.Encoded(PCMU), ulaw) {
		t.Error("headerless audio was not read by its media type")
	}
	for url, want := range map[string]struct {
		kind error
		text string
	}{
		origin.URL + "/none":       {ErrNotFound, "HTTP 404"},
		origin.URL + "/short.ulaw": {ErrUnavailable, "cut short"},
		origin.URL + "/page.wav":   {ErrUnavailable, "ffmpeg"},
		origin.URL + "/%zz":        {ErrUnavailable, "well-formed"},
		selfSigned.URL + "/speak":  {ErrUnavailable, "certificate"},
	} {
		_, err := l.Fetch(t.Context(), url+"?token=secret", allowed)
		if !errors.Is(err, want.kind) || strings.Contains(err.Error(), "secret") || strings.Contains(err.Error(), temp) {
			t.Fatalf("%s: got %v, want %v", url, err, want.kind)
		}
		wantText(t, err.Error(), want.text)
	}
	if left, _ := os.ReadDir(temp); len(left) > 0 {
		t.Errorf("temporary files are left: %v", left)
	}
}
