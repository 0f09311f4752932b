package number

import (
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

func FuzzNumber(f *testing.F) {
	for _, text := range []string{"tel:+81-3-1111-1111", "sip:0311111111;npdi@h", "tel:311111111;phone-context=+81", "sip:%2a67%23@h", "tel:001100"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		uri, err := sipmsg.ParseURI(text)
		if err != nil {
			return
		}
		user := User(uri)
		if Is(user) && strings.ContainsAny(user, separators) {
			t.Errorf("the number %q keeps a separator", user)
		}
		for country, plan := range plans {
			international := plan.International(user)
			if plan.International(international) != international {
				t.Errorf("%s: %q changes again", country, international)
			}
			if spellings := plan.Spellings(user); !slices.Contains(spellings, user) || !slices.Contains(spellings, international) {
				t.Errorf("%s: %q lacks %q or %q", country, spellings, user, international)
			}
		}
	})
}
