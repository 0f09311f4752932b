package decode

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// headerSeeds are the least of each kind of file that we parse. The lengths in the first five lie.
var headerSeeds = [][]byte{
	[]byte("RIFX\x70\x00\x00\x00WAVEfmt \x00\x00\x00\x10\x00\x03\x00\x01\x00\x00\x1f\x40\x00\x00\x7d\x00\x00\x04\x00\x20data\x70\x00\x00\x00\x7f\xc0\x00\x00"),
	[]byte("RIFX\x00\x00\x00\x30WAVEfmt \xff\xff\xff\xf0\x00\x01\x00\x01\x00\x00\x1f\x40\x00\x00\x7d\x00\x00\x02\x00\x10"),
	[]byte(".snd\x00\x00\x00\x18\x70\x00\x00\x00\x00\x00\x00\x06\x00\x00\x1f\x40\x00\x00\x00\x01\x7f\x80\x00\x00"),
	[]byte("NIST_1A\n 90\nsample_count -i 2000000000\nchannel_count -i 8\nsample_rate -i 8000\nend_head\n   abcdefgh"),
	[]byte("ID3\x04\x00\x00\x7f\x7f\x7f\x7f"),
	[]byte("RIFF\x00\x00\x00\x00WAVEfmt \x14\x00\x00\x00\x31\x00\x01\x00\x40\x1f\x00\x00\x59\x06\x00\x00\x02\x00\x00\x00\x02\x00\x40\x01data\x03\x00\x00\x00abc"),
	[]byte("dns.\x18\x00\x00\x00\xff\xff\xff\xff\x07\x00\x00\x00\x40\x1f\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\xf0\x7f"),
	[]byte("NIST_1A\n 60\nsample_rate -i 8000\nsample_n_bytes -i 3\nend_head\nabcdef"),
	[]byte("caff\x00\x01\x00\x00desc\x00\x00\x00\x00\x00\x00\x00\x00data\x00\x00\x00\x00\x00\x00\x00\x05abcde"),
	[]byte("FORM\x00\x00\x00\x04AIFF"), []byte("riff\x2e\x91\xcf\x11abcdefgh\x18\x00\x00\x00\x00\x00\x00\x00"),
	[]byte("OggS\x00\x02abcdefghijklmnopqrst\x01\x02ab"),
	[]byte("\xff\xe3\x18\xc4" + strings.Repeat("a", 9) + "Xing\x00\x00\x00\x01\x00\x00\x00\x01" + strings.Repeat("a", 47) + "\xff\xe3\x18\xc5" + strings.Repeat("b", 68) + "TAG"),
	[]byte(strings.Repeat("\x00\x00\x00\x00\x00\x04\x02abc", 12)),
	[]byte("\xff\xfet\x00e\x00x\x00t\x00\n\x00"),
}

func TestLengthsThatLieAllocateNothing(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, content := range headerSeeds[:5] {
		wantRefusal(t, "a", content, "cut short")
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 1<<20 {
		t.Errorf("they took %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

func TestLinearAndG711NeedNoFFmpeg(t *testing.T) {
	type file struct {
		content []byte
		format  string
	}
	files, raw := map[string]file{}, testenv.WriteFile(t, t.TempDir(), "raw", made(t, "sox IN -t s16 -"))
	for options, name := range map[string]string{
		"-b 8": "8-bit", "-b 16": "16-bit", "-b 16 -c 2 -r 44100": "16-bit", "-b 24 -c 3": "24-bit", "-b 32": "32-bit",
		"-e float -b 32": "32-bit float", "-e float -b 64": "64-bit float", "-e mu-law": "mu-law", "-e a-law": "A-law",
	} {
		for container, title := range map[string]string{"wav": "WAV", "au": "AU", "sph": "SPHERE"} {
			if container == "sph" && (strings.Contains(name, "float") || name == "A-law") || container == "au" && name == "8-bit" {
				continue // sox writes something else
			}
			for _, order := range []string{"-B", "-L"} {
				command := fmt.Sprint("sox -D IN ", options, " ", order, " -t ", container, " OUT")
				files[command] = file{made(t, command), title + " " + name}
			}
		}
	}
	for container, title := range map[string]string{"wav": "WAV", "au": "AU", "sph": "SPHERE"} {
		command := "sox --ignore-length -t s16 -r 16000 " + raw + " -B -t " + container + " -"
		files["piped "+container] = file{made(t, command), title + " 16-bit big-endian"}
	}
	files["G.722 in AU"] = file{made(t, "ffmpeg -c:a g722 -f au -"), "AU G.722, 16000 Hz"}
	withoutFFmpeg(t)
	for command, f := range files {
		t.Run(command, func(t *testing.T) {
			if audio := wantSpoken(t, "a.ulaw", f.content, f.format); audio.Warnings != nil {
				t.Error(audio.Warnings)
			}
		})
	}
}

func TestFilesOfWhichFFmpegWouldComplain(t *testing.T) {
	t.Parallel()
	for command, fidelity := range map[string]Fidelity{
		"sox IN -r 8000 -e gsm-full-rate -t wav OUT":               Vocoded, // of the two, one has an odd number of blocks
		"sox IN -r 8000 -e gsm-full-rate -t wav OUT pad 0 0.04":    Vocoded,
		"sox IN -r 8000 -e gsm-full-rate -B -t wav OUT pad 0 0.04": Vocoded,
		"sox IN -e ms-adpcm -B -t wav OUT":                         Lossy,
		"sox IN -e ima-adpcm -c 2 -B -t wav OUT":                   Lossy,
		"ffmpeg -ar 8000 -c:a libgsm_ms -f wav -":                  Vocoded,
		"ffmpeg -ar 8000 -c:a g726 -f wav -":                       Lossy,
		"ffmpeg -c:a libmp3lame -f wav -":                          Lossy,
		"ffmpeg -c:a pcm_s16le -f caf -":                           Lossless,
		"ffmpeg -c:a pcm_mulaw -f caf -":                           Companded,
		"ffmpeg -c:a alac -f ipod OUT":                             Lossless,
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			if audio := wantSpoken(t, "a.WAV", made(t, command), "through ffmpeg"); audio.Fidelity != fidelity || audio.Warnings != nil {
				t.Errorf("its fidelity is %d, want %d; warnings: %q", audio.Fidelity, fidelity, audio.Warnings)
			}
		})
	}
}

func TestMP3WithMoreThanFrames(t *testing.T) {
	t.Parallel()
	tagged, bare := made(t, "ffmpeg -f mp3 OUT"), made(t, "ffmpeg -id3v2_version 0 -write_xing 0 -f mp3 OUT")
	aac := made(t, "ffmpeg -f adts OUT")
	for name, content := range map[string][]byte{
		"padded.mp3":   slices.Concat(tagged, make([]byte, 3000)),
		"ape.mp3":      slices.Concat(tagged, []byte("APETAGEX"+strings.Repeat("\xd0\x07Title", 200))),
		"id3v1.mp3":    slices.Concat(bare, []byte("TAG"), make([]byte, 125)),
		"late.mp3":     slices.Concat(make([]byte, 700), bare),
		"misnamed.sln": bare,
		"aac.ulaw":     aac,
	} {
		if audio := wantSpoken(t, name, content, "through ffmpeg"); audio.Warnings != nil {
			t.Errorf("%s: %q", name, audio.Warnings)
		}
	}
	_, once, _ := decoded(t, "a.mp3", tagged)
	if _, twice, err := decoded(t, "joined.mp3", slices.Concat(tagged, tagged)); err != nil || len(twice) < 2*len(once) {
		t.Errorf("two files joined give %d samples and %v; one has %d", len(twice), err, len(once))
	}
	for _, stream := range [][]byte{bare, aac} {
		if audio, _, err := decoded(t, "a", stream[:len(stream)-2]); err == nil && !strings.Contains(fmt.Sprint(audio.Warnings), "may be cut short") {
			t.Errorf("a stream that ends within a frame gives %+v, and no word of it", audio)
		}
	}
	for _, content := range [][]byte{tagged, bare} {
		clear(content[len(content)/2:][:300])
		wantRefusal(t, "a.mp3", content, "it is damaged")
	}
}

func TestEveryHalfCopiedContainerIsRefused(t *testing.T) {
	t.Parallel()
	for _, command := range []string{
		"sox IN -B -t wav OUT", "sox IN -r 8000 -e gsm-full-rate -t wav OUT", "sox IN -e ima-adpcm -B -t wav OUT", "sox IN -t au OUT",
		"sox IN -t sph OUT", "sox IN -t aiff OUT", "sox IN -t caf OUT", "sox IN -t w64 OUT", "sox IN -t ogg OUT",
		"ffmpeg -f mp3 OUT", "ffmpeg -f ipod OUT", "ffmpeg -movflags faststart -f ipod OUT", "ffmpeg -f webm OUT",
	} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			whole := made(t, command)
			wantRefusal(t, "a.sln", whole[:len(whole)*3/4], "cut short")
		})
	}
}

func TestHeadersThatAreWrong(t *testing.T) {
	t.Parallel()
	wantRefusal(t, "a.aiff", made(t, "sox IN -L -t aiff OUT"), "little-endian")
	wantRefusal(t, "a.aiff", made(t, "ffmpeg -f aiff -"), "written to a pipe")
	wantRefusal(t, "a.ulaw", made(t, "sox IN -t voc OUT"), `the format "voc"`)
	wantRefusal(t, "a.sph", bytes.Replace(made(t, "sox IN -t sph OUT"), []byte("-s3 pcm"), []byte("-s26 pcm,embedded-shorten-v2.00"), 1), "sph2pipe")

	stale := made(t, "sox IN -t wav OUT")
	binary.LittleEndian.PutUint32(stale[40:], 8000)
	if audio, _, err := decoded(t, "a.wav", stale); err != nil || !strings.Contains(fmt.Sprint(audio.Warnings), "leaves out its last") {
		t.Errorf("a header that promises too little gives %+v and %v", audio, err)
	}
	listed := slices.Concat(made(t, "sox IN -t wav OUT"), []byte("LIST\x00\x08\x00\x00"), make([]byte, 2048))
	if audio := wantSpoken(t, "a.wav", listed, "WAV"); audio.Warnings != nil {
		t.Error(audio.Warnings)
	}
}

func TestFloatsFarBeyondFullScaleAreRefused(t *testing.T) {
	t.Parallel()
	for _, container := range []string{"caf", "w64"} {
		content := made(t, "ffmpeg -af aformat=dbl,volume=2147483648:precision=double -c:a pcm_f64le -f "+container+" OUT")
		wantRefusal(t, "a."+container, content, "far beyond full scale")
		wantSpoken(t, "a."+container, made(t, "ffmpeg -c:a pcm_f64le -f "+container+" OUT"), "through ffmpeg")
	}
}
