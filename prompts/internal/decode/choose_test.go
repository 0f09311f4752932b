package decode

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func wantReadAs(t *testing.T, name string, content []byte, encoding string) {
	t.Helper()
	audio, err := openBytes(t.Context(), t, name, content)
	if err != nil {
		t.Fatalf("%s is refused: %v", name, err)
	}
	defer audio.Close()
	if !strings.HasPrefix(audio.Format, "headerless "+encoding+",") || audio.Warnings != nil {
		t.Errorf("%s is read as %s with the warnings %q, want %s", name, audio.Format, audio.Warnings, encoding)
	}
}

func TestLoudTestTonesAreReadAsTheyWereWritten(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ names, fileType, encoding string }{
		{"a.raw a.l16 a.pcm", "s16 -L", "16-bit"}, {"a.pcm a.au a.raw", "ul", "mu-law"}, {"a.vox", "vox", "Dialogic ADPCM"},
	} {
		for _, sound := range []string{
			"sine 440", "sine 997", "sine 1000", "sine 2000", "sine 2500", "sine 3000 gain -6", "sine 941 synth 1 sine mix 1633",
		} {
			t.Run(c.encoding+" "+sound, func(t *testing.T) {
				content := made(t, "sox -R -r 8000 -n -t "+c.fileType+" OUT synth 1 "+sound)
				for name := range strings.FieldsSeq(c.names) {
					wantReadAs(t, name, content, c.encoding)
				}
			})
		}
	}
}

func TestAFullScaleToneInG726KeepsItsPacking(t *testing.T) {
	t.Parallel()
	for _, hz := range []float64{1000, 2500} {
		source := testenv.WriteFile(t, t.TempDir(), "tone", tone(hz, 1))
		for _, kbits := range []int{16, 24, 32, 40} {
			content := made(t, fmt.Sprintf("ffmpeg -f s16le -ar 8000 -i %s -map 1 -b:a %dk -f g726le -", source, kbits))
			wantReadAs(t, fmt.Sprint("a.g726-", kbits), content, g726(kbits).String())
		}
	}
}

func TestThePackingsOfRealPromptsAreToldApart(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob("/usr/share/asterisk/sounds/en_US_f_Allison/digits/[1-9].wav")
	if len(files) == 0 {
		testenv.Missing(t, "asterisk-core-sounds-en-wav")
	}
	usual, aal2 := g726(32), g726AAL2(32)
	for _, file := range files {
		stored := made(t, "ffmpeg -i "+file+" -map 1 -b:a 32k -f g726le -")
		if likelierPacking(usual, aal2, stored) != usual {
			t.Errorf("%s is taken for AAL2", file)
		}
		for i, pair := range stored {
			stored[i] = pair<<4 | pair>>4
		}
		if likelierPacking(usual, aal2, stored) != aal2 {
			t.Errorf("%s in AAL2 is taken for the packing of RFC 3551", file)
		}
	}
}
