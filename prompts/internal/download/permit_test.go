package download

import "testing"

func TestPermit(t *testing.T) {
	prefixes := []string{"http://media.test/audio/", "HTTPS://Media.test:443/a/b", "http://[::1]:8080"}
	for rawURL, want := range map[string]string{
		"http://media.test/audio/a.wav":              "http://media.test/audio/a.wav",
		"HTTP://MEDIA.test:80/audio/x/../a.wav#part": "http://media.test/audio/a.wav",
		"http://media.test/%61udio/a%2Bb?t=a b/../c": "http://media.test/%61udio/a%2Bb?t=a%20b/../c",
		"http://media.test/audio/営.wav":              "http://media.test/audio/%E5%96%B6.wav",
		"https://media.test/a/b":                     "https://media.test/a/b",
		"https://media.test/a/b/c":                   "https://media.test/a/b/c",
		"http://[::1]:8080":                          "http://[::1]:8080/",
		"http://[::1]:8080/any":                      "http://[::1]:8080/any",
	} {
		if got, err := Permit(rawURL, prefixes); err != nil || got.String() != want {
			t.Errorf("%s: got %v, %v, want %s", rawURL, got, err, want)
		}
	}
	for _, rawURL := range []string{
		"https://media.test/audio/a", "http://media.test:81/audio/a", "http://media.test.other.test/audio/a", "http://[::1]/a",
		"https://media.test/a/bc", "https://media.test/a", "http://media.test/Audio/a", "http://media.test//audio/a",
		"http://media.test/audio/../a", "http://media.test/audio/%2e%2E/a", "http://media.test/audio/..%2Fa",
		"http://media.test/audio/%252e%252e/a", "http://media.test/audio/..;x/a", `http://media.test/audio/..\a`,
		"http://media.test/audio%2Fa", "http://media.test/audio/a%00", "http://media.test/audio/営/..%2F..%2Fa",
		"http://media.test@other.test/audio/a", "http://user:pw@media.test/audio/a", "http://media.test?/audio/a",
		"ftp://media.test/audio/a", "http:/audio/a", "http://media.test/audio/%zz", "",
	} {
		if got, err := Permit(rawURL, prefixes); err == nil {
			t.Errorf("%s is allowed, as %v", rawURL, got)
		}
	}
	if _, err := Permit("http://media.test/audio/a.wav", nil); err == nil {
		t.Error("a URL is allowed with no prefixes")
	}
}
