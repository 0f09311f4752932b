package prompts

import (
	"cmp"
	"errors"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestFind(t *testing.T) {
	t.Parallel()
	files := map[string][]byte{"broken.wav": []byte("RIFF\x00\x01\x00\x00WAVEfmt "), "congestion.wav": {}}
	for _, name := range []string{
		"sales/closed.wav", "hello.wav", "ja/hello.wav", "ja_JP/hello.wav", "42.wav", "busy.wav", "ja/unavailable.wav",
		"LOUD.WAV", "two words.wav", "bare", "menu.1", "odd.dat", "wrong.mp3", "wrong2.ulaw", "カ\u3099イト\u3099.wav", "café.wav",
	} {
		files[name] = beep(t, 20)
	}
	dir := folderOf(t, files)
	write(t, filepath.Dir(dir), "secret.wav", beep(t, 20))
	write(t, dir+"2", "hello.wav", beep(t, 20))
	l, url := openDir(t, dir), path.Join("/", filepath.ToSlash(dir))

	for q, want := range map[Query]string{
		{Name: "sales/closed"}:                          "sales/closed.wav",
		{Name: "sales/closed.wav"}:                      "sales/closed.wav",
		{Name: "sales/closed.ulaw"}:                     "sales/closed.wav",
		{Name: "/provisioned/42"}:                       "42.wav",
		{Name: "file://42"}:                             "42.wav",
		{Name: "file://" + url + "/hello.wav"}:          "hello.wav",
		{Name: "FILE://localhost" + url + "/hello"}:     "hello.wav",
		{Name: "hello", Locale: "ja_JP"}:                "ja_JP/hello.wav",
		{Name: "hello.wav", Locale: "JA-jp"}:            "ja_JP/hello.wav",
		{Name: "hello", Locale: "ja_BR"}:                "ja/hello.wav",
		{Name: "hello", Locale: "fr"}:                   "hello.wav",
		{Name: "hello", Locale: "../ja"}:                "hello.wav",
		{Name: "LOUD"}:                                  "LOUD.WAV",
		{Name: "two words"}:                             "two words.wav",
		{Name: "bare"}:                                  "bare",
		{Name: "menu.1"}:                                "menu.1",
		{Name: "odd"}:                                   "odd.dat",
		{Name: "odd.dat"}:                               "odd.dat",
		{Name: "wrong"}:                                 "wrong.mp3",
		{Name: "ガイド"}:                                   "カ\u3099イト\u3099.wav",
		{Name: "cafe\u0301"}:                            "café.wav",
		{Name: "ringback", Country: "jp"}:               "tone:jp/ringback",
		{Name: "ringback", Country: "nl"}:               "tone:de/ringback",
		{Name: "tone:GB/busy", Country: "jp"}:           "tone:gb/busy",
		{Name: "busy", Country: "jp"}:                   "busy.wav",
		{Name: "congestion", Country: "us"}:             "tone:us/congestion",
		{Name: "transfer"}:                              "en/transfer",
		{Name: "transfer", Country: "jp"}:               "ja/transfer",
		{Name: "transfer", Locale: "ja", Country: "us"}: "ja/transfer",
		{Name: "transfer", Locale: "en", Country: "jp"}: "en/transfer",
		{Name: "transfer", Locale: "fr", Country: "jp"}: "ja/transfer",
		{Name: "unavailable", Locale: "ja_JP"}:          "ja/unavailable.wav",
		{Name: "unavailable", Country: "jp"}:            "ja/unavailable.wav",
	} {
		p, err := l.Find(q)
		if err != nil {
			t.Errorf("%+v: %v", q, err)
		} else if got := cmp.Or(p.Info().File, p.Info().Name); got != want {
			t.Errorf("%+v finds %s, want %s", q, got, want)
		}
	}
	if got := length(l, "wrong2"); got != 20 {
		t.Errorf("a WAV file named .ulaw lasts %d ms, want 20", got)
	}

	for want, names := range map[error][]string{
		ErrNotFound: {
			"", ".", "nothing", "sales", "menu", "tone:xx/busy", "../secret", "sales/../../secret", `..\secret`, "/provisioned/../secret",
			"/hello", url + "/hello", "file://" + url + "/../secret.wav", "file://" + url + "2/hello", "file:../secret", "hello\x00",
		},
		ErrUnavailable: {"broken", "broken.wav", "http://127.0.0.1/a.wav", "nfs://localhost/a"},
	} {
		for _, name := range names {
			if _, err := l.Find(Query{Name: name}); !errors.Is(err, want) || strings.Contains(err.Error(), path.Dir(url)) {
				t.Errorf("%q: got %v, want %v with no path of the server", name, err, want)
			}
		}
	}

	var names []string
	for _, p := range l.List() {
		if names = append(names, p.Info().Name); find(t, l, p.Info().Name) != p {
			t.Errorf("the listed name %s finds another prompt", p.Info().Name)
		}
	}
	if want := 15 + 13*3 + 2*17; len(names) != want || !slices.IsSorted(names) {
		t.Errorf("want %d sorted prompts, got %q", want, names)
	}
}

func FuzzFind(f *testing.F) {
	l := openDir(f, folderOf(f, map[string][]byte{"a.wav": beep(f, 20), "ja/a.wav": beep(f, 20)}))
	for _, name := range []string{"a", "file:///../a", "/provisioned/", "tone:jp/", "x://\r\n", "\xff.wav"} {
		f.Add(name, "ja_JP", "jp")
	}
	f.Fuzz(func(t *testing.T, name, locale, country string) {
		p, err := l.Find(Query{Name: name, Locale: locale, Country: country})
		if err == nil {
			if !slices.Contains(l.List(), p) {
				t.Fatal("found a prompt that is not listed")
			}
		} else if errors.Is(err, ErrNotFound) == errors.Is(err, ErrUnavailable) || strings.ContainsAny(err.Error(), "\r\n") {
			t.Fatalf("error of no kind, or unfit for a header: %q", err)
		}
	})
}
