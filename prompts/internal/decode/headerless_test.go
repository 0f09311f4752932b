package decode

import (
	"bytes"
	"fmt"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestHeaderlessWithoutFFmpeg(t *testing.T) {
	cases := []struct{ extensions, options, format string }{
		{".ulaw .UL .PCMU .mu .ulw .mulaw .g711u .pcm .raw .vox .au", "-t ul -r 8000", "mu-law, 8000"},
		{".alaw .al .PCMA .alw .g711a .pcm .raw .vox .au", "-t al -r 8000", "A-law, 8000"},
		{".sln .slin .r8 .raw .PCM .L16 .vox", "-t s16 -L -r 8000", "16-bit, 8000"},
		{".L16 .raw .pcm", "-t s16 -B -r 8000", "16-bit big-endian, 8000 Hz (assumed)"},
		{".raw .pcm .vox", "-t u8 -r 8000", "8-bit, 8000"},
		{".sln12", "-t s16 -L -r 12000", "12000"},
		{".sln16 .slin16 .r16 .rwb", "-t s16 -L -r 16000", "16000"},
		{".sln24 .r24", "-t s16 -L -r 24000", "16-bit, 24000"},
		{".sln32 .r32", "-t s16 -L -r 32000", "16-bit, 32000"},
		{".sln44", "-t s16 -L -r 44100", "44100"},
		{".sln48", "-t s16 -L -r 48000", "48000"},
		{".sln96", "-t s16 -L -r 96000", "96000"},
		{".SLN192", "-t s16 -L -r 192000", "192000"},
		{".r24", "-t s24 -L -r 24000", "24-bit, 24000"},
		{".r32", "-t s32 -L -r 32000", "32-bit, 32000"},
		{".vox .vox-8k", "-t vox -r 8000", "Dialogic ADPCM, 8000"},
		{".VOX-6K", "-t vox -r 6000", "Dialogic ADPCM, 6000"},
	}
	var contents [][]byte
	for _, c := range cases {
		contents = append(contents, made(t, "sox -D IN "+c.options+" OUT"))
	}
	g722, narrow := made(t, "ffmpeg -f g722 -"), made(t, "sox -D IN -t s8 -r 8000 -")
	withoutFFmpeg(t)
	for i, c := range cases {
		for extension := range strings.FieldsSeq(c.extensions) {
			if audio := wantSpoken(t, "a"+extension, contents[i], c.format); audio.Warnings != nil {
				t.Errorf("%s: %q", extension, audio.Warnings)
			}
		}
	}
	wantSpoken(t, "a.G722", g722, "G.722, 16000")
	var widened []byte
	for _, sample := range narrow {
		widened = append(widened, 0, sample)
	}
	wantSpoken(t, "a.raw", widened, "16-bit, 8000")
	wantRefusal(t, "a.gsm", bytes.Repeat([]byte{0xD8}, 33), "needs ffmpeg")
}

func TestDialogicADPCMGivesTheSamplesOfSox(t *testing.T) {
	t.Parallel()
	codes := made(t, "sox IN -r 8000 -t vox - gain 12")
	want := made(t, "sox -t vox -r 8000 "+testenv.WriteFile(t, t.TempDir(), "a", codes)+" -t s16 -L -")
	for i, got := range new(dialogicDecoder).decode(nil, codes) {
		// sox clips at 16 bits, and we at 12.
		if difference := int(got) - int(int16(want[2*i])|int16(want[2*i+1])<<8); difference < -15 || difference > 15 {
			t.Fatalf("sample %d is off by %d", i, difference)
		}
	}
}

func TestHeaderlessThroughFFmpeg(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, command, format string }{
		{"a.gsm", "sox IN -r 8000 -t gsm OUT", "GSM"},
		{"a.g723", "ffmpeg -ar 8000 -f g723_1 -", "G.723.1"},
		{"a.g726-16", "ffmpeg -ar 8000 -b:a 16k -f g726le -", "headerless G.726-16"},
		{"a.g726-24", "ffmpeg -ar 8000 -b:a 24k -f g726le -", "headerless G.726-24"},
		{"a.G726-32", "ffmpeg -ar 8000 -b:a 32k -f g726le -", "headerless G.726-32"},
		{"a.g726-40", "ffmpeg -ar 8000 -b:a 40k -f g726le -", "headerless G.726-40"},
		{"aal2.g726-40", "ffmpeg -ar 8000 -b:a 40k -f g726 -", "AAL2 G.726-40"},
		{"a.AAL2-G726-32", "ffmpeg -ar 8000 -b:a 32k -f g726 -", "AAL2 G.726-32"},
		{"a.au", "ffmpeg -ar 8000 -c:a g726le -f au -", "AU G.726-32"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			wantSpoken(t, c.name, made(t, c.command), c.format)
		})
	}
}

func TestFramesAreChecked(t *testing.T) {
	t.Parallel()
	// seven.g729 is the spoken word, through bcg729's encoder.
	gsm, g723, g729 := made(t, "sox IN -r 8000 -t gsm OUT"), made(t, "ffmpeg -ar 8000 -f g723_1 -"), readFile(t, "testdata/seven.g729")
	var asterisk []byte
	for frame := range slices.Chunk(g723, 24) {
		asterisk = append(append(asterisk, 0, 0, 0, 0, 0, 24), frame...)
	}
	wantSpoken(t, "a.g723", asterisk, "G.723.1")
	wantSpoken(t, "a.G729", g729, "G.729")
	if _, samples, err := decoded(t, "a.gsm", gsm[:33]); err != nil || len(samples) != 160 {
		t.Errorf("one frame of GSM gives %d samples and %v", len(samples), err)
	}
	for name, whole := range map[string][]byte{"a.gsm": gsm, "a.g723": g723, "a.g723sf": asterisk, "a.g729": g729} {
		wantRefusal(t, name, whole[:len(whole)-3], "cut short")
		wantRefusal(t, name, noise(3300), "or is not G")
	}
	wantRefusal(t, "a.ilbc", noise(500), "iLBC, which is not decoded")
}

func noise(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // never fails
	return content
}

func TestNoiseDoesNotPlayWithoutAWord(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"a.raw", "a.pcm", "a.vox", "a.l16", "a.r32"} {
		wantRefusal(t, name, noise(8000), "it is noise")
	}
	for _, name := range []string{"a.ulaw", "a.alaw", "a.sln16"} {
		if audio, _, err := decoded(t, name, noise(8000)); err != nil || !strings.Contains(fmt.Sprint(audio.Warnings), "sounds like noise") {
			t.Errorf("%s gives %+v and %v", name, audio, err)
		}
	}
	for name, c := range map[string]struct{ options, seems string }{
		"a.ulaw": {"-t al", "A-law"}, "a.alaw": {"-t s16 -L", "16-bit:"}, "a.sln": {"-t s16 -B", "16-bit big-endian"},
		"a.g722": {"-t ul", "mu-law"}, "a.vox-8k": {"-t s16 -L", "16-bit:"},
	} {
		audio, _, err := decoded(t, name, made(t, "sox IN -r 8000 "+c.options+" -"))
		if err != nil || !strings.Contains(fmt.Sprint(audio.Warnings), "seems to be "+c.seems) {
			t.Errorf("%s gives %+v and %v", name, audio, err)
		}
	}
}

func TestWhatIsNotAudioIsNamed(t *testing.T) {
	t.Parallel()
	var asPNG, asJPEG, asGIF bytes.Buffer
	picture := image.NewGray(image.Rect(0, 0, 8, 8))
	if png.Encode(&asPNG, picture) != nil || jpeg.Encode(&asJPEG, picture, nil) != nil || gif.Encode(&asGIF, picture, nil) != nil {
		t.Fatal("the pictures were not made")
	}
	for content, kind := range map[string]string{
		asPNG.String(): "a PNG image", asJPEG.String(): "a JPEG image", asGIF.String(): "a GIF image",
		"%PDF-1.7\n\x80\x01": "a PDF", "PK\x03\x04\x14\x00\x00\x00": "a ZIP", "\x1f\x8b\x08\x00\x00": "a gzip",
		"\x7fELF\x02\x01\x01\x00": "an executable", "MZ\x90\x00\x03\x00\x00": "an executable",
		"a.wav" + strings.Repeat("\x00", 252) + "ustar\x00": "a tar",
		"\r\n<!DOCTYPE html>\r\n<p>Log in":                  "an HTML page",
		"version https://git-lfs.github.com/spec/v1\n":      "a Git LFS pointer",
		"#EXTM3U\nother.mp3\n":                              "a playlist",
		`{"error":"quota"}`:                                 "JSON",
		"Not Found":                                         "text",
		"\ufeffお電話を転送します。\r\n":                              "text",
		"Ansage f\xfcr das B\xfcro am Montag":               "text",
		"\xff\xfeh\x00e\x00l\x00l\x00o\x00\r\x00\n\x00":     "text",
	} {
		for _, name := range []string{"a.ulaw", "a.alw", "a.sln16", "a.raw", "a.g722", "a.vox", "a.gsm", "a.g729", "a.g726-32", "a.au"} {
			wantRefusal(t, name, []byte(content), "it is "+kind)
		}
	}
	wantRefusal(t, "a.wav", asPNG.Bytes(), "it is a PNG image")
}

func TestAudioIsNotTakenForSomethingElse(t *testing.T) {
	withoutFFmpeg(t)
	wantSamples := func(name string, content []byte, count int) {
		t.Helper()
		if audio, samples, err := decoded(t, name, content); err != nil || len(samples) != count || audio.Warnings != nil {
			t.Errorf("%s, from %q, gives %d samples and %v, want %d and no warning", name, content[:8], len(samples), err, count)
		}
	}
	for _, hz := range []float64{50, 425, 997, 1000, 3000} {
		for _, amplitude := range []float64{0.001, 0.03, 0.25, 0.9} {
			linear := tone(hz, amplitude)
			for names, content := range map[string][]byte{"a.sln a.raw a.pcm": linear, "a.ulaw a.raw a.pcm": g711.EncodeUlaw(linear), "a.alaw": g711.EncodeAlaw(linear)} {
				for name := range strings.FieldsSeq(names) {
					wantSamples(name, content, 4000)
				}
			}
		}
	}
	for _, silence := range []string{"\xff\xff", "\x7f\x7f", "~~", "UU", "\xd5U", "TU", "\xff\xfe", "  "} {
		wantSamples("a.ulaw", bytes.Repeat([]byte(silence), 400), 800)
	}
	wantSamples("a.r32", tone(250, 0.25), 1000)
	dithered := noise(800)
	for i := range dithered {
		dithered[i] = 0x7F + dithered[i]&1
	}
	if audio, _, err := decoded(t, "a.raw", dithered); err != nil || !strings.Contains(audio.Format, "8-bit") {
		t.Errorf("silence in 8 bits gives %+v and %v", audio, err)
	}
	wantSamples("frames.ulaw", bytes.Repeat([]byte("\xff\xfb\x54\x7e"), 2000), 8000)
	for _, start := range []string{"RIFF", "fLaC", "OggS", "ID3", ".snd", "FORM", "#!AM", "BM", "MZ", "PK", "\xff\xd8\xff\xe0", "\xff\xfb\x90\x64", "\xff\xf1\x50\x80"} {
		wantSamples("a.ulaw", append([]byte(start), g711.EncodeUlaw(tone(425, 0.25))...), 4000+len(start))
	}
}

func TestRealPromptsAreToldApart(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob("/usr/share/asterisk/sounds/en_US_f_Allison/digits/*.wav")
	if len(files) == 0 {
		testenv.Missing(t, "asterisk-core-sounds-en-wav")
	}
	for _, file := range files {
		linear := readFile(t, file)[44:]
		for format, content := range map[string][]byte{"16-bit,": linear, "mu-law": g711.EncodeUlaw(linear), "A-law": g711.EncodeAlaw(linear)} {
			if audio, err := openBytes(t.Context(), t, "a.pcm", content); err != nil || !strings.Contains(audio.Format, format) {
				t.Errorf("%s in %s gives %+v and %v", file, format, audio, err)
			}
		}
	}
}

func TestFormatOfDownload(t *testing.T) {
	for _, c := range []struct{ path, contentType, want string }{
		{"/say", "audio/L16; rate=16000; channels=2", "16-bit big-endian 16000 2"},
		{"/say.php", "audio/G722; rate=8000", "G.722 16000 1"},
		{"/say", "audio/G726-32", "G.726-32 8000 1"},
		{"/say", "audio/PCMA; rate=-1; channels=x", "A-law 8000 1"},
		{"/a.raw", "audio/basic", "mu-law 8000 1"},
		{"/a.raw", "application/octet-stream", "16-bit 8000 1"},
		{"/a.sln16", "audio/basic", "16-bit 16000 1"},
	} {
		if f := FormatOfDownload(c.path, c.contentType); fmt.Sprint(f.encodings[0], f.rate, f.channels) != c.want {
			t.Errorf("%s as %s is %+v, want %s", c.path, c.contentType, f, c.want)
		}
	}
}

func TestTheManualListsEachExtension(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/prompts.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(manual), "\n## Formats")
	section, _, _ = strings.Cut(section, "\n## ")
	var listed []string
	for _, match := range regexp.MustCompile("`(\\.[^`]+)`").FindAllStringSubmatch(section, -1) {
		listed = append(listed, match[1])
	}
	slices.Sort(listed)
	if want := slices.Sorted(slices.Values(extensions)); !slices.Equal(slices.Compact(listed), want) {
		t.Errorf("it lists\n%q, want\n%q", slices.Compact(listed), want)
	}
}
