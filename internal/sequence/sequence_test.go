package sequence

import (
	"regexp"
	"testing"

	"github.com/ims-mrf/mrf/config"
)

// FuzzSpeak checks that a parameter is refused, or else names a few prompts in their own folders.
func FuzzSpeak(f *testing.F) {
	for _, seed := range []string{"../1", "03-1111", "-999,999,999,999,999.99", "２０２７－０１－０４", "14:05", "999999999h"} {
		f.Add(seed)
	}
	inItsFolder := regexp.MustCompile(`^(digits/[A-Za-z0-9]|spoken/[a-z0-9-]+)$`)
	f.Fuzz(func(t *testing.T, param string) {
		for _, step := range []config.Step{{Digits: 1}, {Number: 1}, {Money: 1}, {Date: 1}, {Time: 1}, {Duration: 1}} {
			for _, locale := range []string{"en", "ja"} {
				names, err := Speak(step, param, locale, "us")
				if (err == nil) == (len(names) == 0) || len(names) > 41 {
					t.Errorf("%+v gives %q and %v", step, names, err)
				}
				for _, name := range names {
					if !inItsFolder.MatchString(name) {
						t.Errorf("%+v names %q", step, name)
					}
				}
			}
		}
	})
}
