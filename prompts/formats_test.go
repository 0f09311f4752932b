package prompts

import (
	"bytes"
	"encoding/binary"
	"log"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
)

// source.wav is two different sweeps, so a lost channel or a shift in time shows.
const makeSource = "sox -n -r 48000 -b 24 -c 2 source.wav synth 0.5 sine 300-3000 sine 2500-400 gain -9 fade 0.02 0.5 0.02"

// TestFormats holds what a caller hears against ffmpeg's decoding and sox's resampling.
func TestFormats(t *testing.T) {
	t.Parallel()
	const ffmpeg = "ffmpeg -v error -i source.wav "
	for _, c := range []struct{ file, command, format, rawInput string }{
		{"u8.wav", "sox source.wav -b 8 -r 11025 u8.wav", "WAV 8-bit, 11025 Hz, stereo", ""},
		{"s16.wav", "sox source.wav -b 16 -r 44100 s16.wav", "WAV 16-bit, 44100 Hz, stereo", ""},
		{"s24.wav", "sox source.wav -r 96000 -c 6 s24.wav", "WAV 24-bit, 96000 Hz, 6 channels", ""},
		{"s32.wav", "sox source.wav -b 32 -r 22050 -c 1 s32.wav", "WAV 32-bit, 22050 Hz, mono", ""},
		{"f32.wav", "sox source.wav -e float -b 32 f32.wav", "WAV 32-bit float, 48000", ""},
		{"f64.wav", ffmpeg + "-c:a pcm_f64le -rf64 always f64.wav", "WAV 64-bit float", ""},
		{"alaw.wav", "sox source.wav -e a-law -r 8000 -c 1 alaw.wav", "WAV A-law", ""},
		{"ulaw.wav", "sox source.wav -e mu-law -r 16000 ulaw.wav", "WAV mu-law", ""},
		{"ffmpeg-pipe.wav", ffmpeg + "-f wav -", "WAV 16-bit", ""},
		{"sox-pipe.wav", "sox -n -r 16000 -b 16 -t wav - synth 0.5 sine 300-3000 gain -9", "WAV 16-bit", ""},
		{"s16.flac", "sox source.wav -b 16 -r 44100 s16.flac", "FLAC 16-bit, 44100 Hz, stereo", ""},
		{"pipe.flac", ffmpeg + "-f flac -", "FLAC 24-bit", ""},
		{"a.sln", "sox source.wav -t s16 -r 8000 -c 1 a.sln", "headerless 16-bit, 8000", "-f s16le -ar 8000"},
		{"a.sln16", "sox source.wav -t s16 -r 16000 -c 1 a.sln16", "headerless 16-bit, 16000", "-f s16le -ar 16000"},
		{"a.alaw", "sox source.wav -t al -r 8000 -c 1 a.alaw", "headerless A-law", "-f alaw -ar 8000"},
		{"a.mp3", ffmpeg + "a.mp3", "MP3 through ffmpeg, 48000 Hz, stereo", ""},
		{"a.ogg", ffmpeg + "a.ogg", "OGG through ffmpeg", ""},
		{"a.m4a", ffmpeg + "a.m4a", "M4A through ffmpeg", ""},
		{"adpcm.wav", ffmpeg + "-c:a adpcm_ms adpcm.wav", "WAV through ffmpeg", ""},
		{"mp3.wav", ffmpeg + "-f mp3 mp3.wav", "through ffmpeg", ""},
	} {
		t.Run(c.file, func(t *testing.T) {
			t.Parallel()
			work := t.TempDir()
			run(t, work, makeSource)
			if piped := run(t, work, c.command); len(piped) > 0 {
				write(t, work, c.file, piped)
			}
			run(t, work, "ffmpeg -v error "+c.rawInput+" -i "+c.file+" -c:a pcm_s24le decoded.wav")
			want := run(t, work, "sox -D decoded.wav -t s16 -L -r 8000 -c 1 -")

			name := strings.TrimSuffix(c.file, filepath.Ext(c.file))
			p := find(t, openDir(t, folderOf(t, map[string][]byte{c.file: read(t, work, c.file)})), name)
			wantText(t, p.Info().Format, c.format)
			got := heard(p)
			if extra := len(got) - len(want)/2; extra < -1 || extra > 1 {
				t.Fatalf("got %d samples, want %d", len(got), len(want)/2)
			}
			var signal, noise float64
			for i := range min(len(got), len(want)/2) {
				sample := float64(int16(binary.LittleEndian.Uint16(want[2*i:]))) / 32768
				signal += sample * sample
				noise += (got[i] - sample) * (got[i] - sample)
			}
			// G.711 itself allows about 37 dB.
			if snr := 10 * math.Log10(signal/noise); snr < 33 {
				t.Errorf("the difference is only %.1f dB below the signal", snr)
			}
		})
	}
}

func TestG711PassesUnchanged(t *testing.T) {
	t.Parallel()
	var ulaw, alaw []byte
	for code := range 256 {
		ulaw, alaw = append(ulaw, byte(code)), append(alaw, byte(255-code))
	}
	dir := folderOf(t, map[string][]byte{"u.ulaw": ulaw, "a.alaw": alaw, "all.ulaw": ulaw, "all.alaw": alaw, "all.wav": beep(t, 32)})
	l := openDir(t, dir)
	for _, c := range []struct {
		name  string
		codec Codec
		want  []byte
	}{{"u", PCMU, ulaw}, {"a", PCMA, alaw}, {"all", PCMU, ulaw}, {"all", PCMA, alaw}} {
		if !bytes.Equal(find(t, l, c.name).Encoded(c.codec), c.want) {
			t.Errorf("%s was changed in %v", c.name, c.codec)
		}
	}

	run(t, dir, "ffmpeg -v error -f alaw -ar 8000 -i a.alaw -c copy wrapped-a.wav")
	run(t, dir, "ffmpeg -v error -f mulaw -ar 8000 -i u.ulaw -c copy wrapped-u.wav")
	l = openDir(t, dir)
	ulaw[0x7F] = 0xFF // mu-law has two codes for zero
	if !bytes.Equal(find(t, l, "wrapped-a").Encoded(PCMA), alaw) || !bytes.Equal(find(t, l, "wrapped-u").Encoded(PCMU), ulaw) {
		t.Error("G.711 in a WAV file was changed")
	}
}

func TestHalfCopiedFilesAreRefused(t *testing.T) {
	t.Parallel()
	work, files := t.TempDir(), map[string][]byte{}
	run(t, work, makeSource)
	run(t, work, "ffmpeg -v error -i source.wav a.flac -c:a adpcm_ms adpcm.wav -rf64 always rf64.wav -c:a pcm_alaw alaw.wav")
	for _, name := range []string{"source.wav", "a.flac", "adpcm.wav", "rf64.wav", "alaw.wav"} {
		whole := read(t, work, name)
		files["start/"+name], files["half/"+name], files["nearly/"+name] = whole[:30], whole[:len(whole)/2], whole[:len(whole)-3]
	}
	l := openDir(t, folderOf(t, files))
	for name := range files {
		if !strings.Contains(reason(l, name), "cut short") || length(l, name) != 0 {
			t.Errorf("%s: lasts %d ms, refused with %q", name, length(l, name), reason(l, name))
		}
	}
}

func TestFLACAt24kHzLeavesTheLogAlone(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, "sox -n -r 24000 -b 16 a.flac synth 0.5 sine 440 gain -9")
	var output bytes.Buffer
	defer log.SetOutput(log.Writer())
	log.SetOutput(&output)
	got := length(openDir(t, dir), "a")
	log.Print("ours")
	if got != 500 || strings.Count(output.String(), "\n") != 1 {
		t.Errorf("the prompt lasts %d ms, and the log holds %q", got, &output)
	}
}

func TestFFmpegFollowsNoPlaylist(t *testing.T) {
	t.Parallel()
	outside := t.TempDir()
	run(t, outside, "ffmpeg -v error -f lavfi -i sine=d=0.2 other.mp3")
	var requests atomic.Int32
	origin := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		http.ServeFile(w, r, filepath.Join(outside, "other.mp3"))
	}))
	defer origin.Close()
	hls := func(target string) []byte {
		return []byte("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n" + target + "\n#EXT-X-ENDLIST\n")
	}
	concat := func(target string) []byte { return []byte("ffconcat version 1.0\nfile " + target + "\n") }
	local, remote := filepath.Join(outside, "other.mp3"), origin.URL+"/other.mp3"
	files := map[string][]byte{
		"near.mp3": concat(".hidden.mp3"), "far.ffconcat": concat(local), "web.wav": concat(remote), "bare.concat": []byte("file .hidden.mp3\n"),
		"near.m3u8": hls(".hidden.mp3"), "far.ogg": hls(local), "web.m3u8": hls(remote), "web": hls(remote),
		"concat:.hidden.mp3": []byte("a name is not a protocol"),
	}
	dir := folderOf(t, files)
	write(t, dir, ".hidden.mp3", read(t, outside, "other.mp3"))
	l := openDir(t, dir)
	for file := range files {
		if why := reason(l, file); !strings.Contains(why, "not audio that ffmpeg can read") || strings.Contains(why, dir) {
			t.Errorf("%s is refused with %q", file, why)
		}
	}
	wantText(t, reason(l, "near.mp3"), "playlist")
	wantText(t, reason(l, "web.m3u8"), "playlist")
	if requests.Load() != 0 {
		t.Errorf("ffmpeg made %d requests", requests.Load())
	}
	// The trap works: an ffmpeg that is allowed to does fetch.
	run(t, dir, "ffmpeg -v error -protocol_whitelist file,http,tcp -i web.m3u8 -f null -")
	if requests.Load() == 0 {
		t.Error("the playlist leads nowhere")
	}
}

func TestInstallingFFmpegAndRescanning(t *testing.T) {
	dir, programs := t.TempDir(), os.Getenv("PATH")
	run(t, dir, "ffmpeg -v error -f lavfi -i sine=d=0.2 a.aiff")
	t.Setenv("PATH", t.TempDir())
	l, _ := watched(t, dir, defaultLimits)
	wantText(t, reason(l, "a.aiff"), "apt install ffmpeg")
	t.Setenv("PATH", programs)
	l.Rescan()
	awaitLength(t, l, "a", 200)
}
