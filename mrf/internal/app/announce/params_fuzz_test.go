package announce

import (
	"strings"
	"testing"
	"unicode"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/uriparam"
)

// FuzzURIParams checks that parameters are either refused or within their bounds.
func FuzzURIParams(f *testing.F) {
	f.Add(";play=http://h/a%20b?x=1;repeat=forever;delay=20;locale=ja_JP;param1=a1")
	f.Add(";play=%0d%0a;repeat=-1;delay=99999999999;param1=../x")
	f.Fuzz(func(t *testing.T, text string) {
		uri, err := sipmsg.ParseURI("sip:annc@h" + text)
		if err != nil {
			return
		}
		what, chosen, err := readParams(uriparam.NewReader(uri))
		if err != nil {
			return
		}
		play, repeat, delay := what.Play, what.Repeat, what.Delay
		if strings.ContainsFunc(play, unicode.IsControl) || delay < 0 || repeat != config.Forever && (repeat < 0 || repeat > maxRepeat) {
			t.Errorf("play %q, repeat %d and delay %v were taken", play, repeat, delay)
		}
		if strings.ContainsAny(chosen.Locale, "./\\%\n") {
			t.Errorf("%+v could name another folder", chosen)
		}
	})
}
