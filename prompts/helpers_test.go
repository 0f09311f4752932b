package prompts

import (
	"bytes"
	"context"
	"encoding/binary"
	"log/slog"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tphakala/go-wav/pcm"
	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/prompts/internal/amr"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
)

const narrowband = encode.Narrowband

var amrCodecs = map[Codec]*amr.Codec{AMR: amr.Narrow, AMRWB: amr.Wide}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// skipIfShort spares the race run the tests that are all arithmetic.
func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("takes seconds of CPU")
	}
}

// sine returns 16-bit samples of 1003 Hz, clipped if the amplitude is above 1.
func sine(rate, ms int, amplitude float64) []byte {
	var raw []byte
	for i := range rate * ms / 1000 {
		sample := max(-1, min(1, amplitude*math.Sin(2*math.Pi*1003*float64(i)/float64(rate))))
		raw = binary.LittleEndian.AppendUint16(raw, uint16(int16(sample*math.MaxInt16)))
	}
	return raw
}

func wavOf(tb testing.TB, rate int, samples []byte) []byte {
	tb.Helper()
	var file bytes.Buffer
	must(tb, pcm.EncodeInterleaved(&file, pcm.Config{SampleRate: rate, BitDepth: 16, Channels: 1}, samples))
	return file.Bytes()
}

// beep is a WAV file. Tests tell files apart by their lengths.
func beep(tb testing.TB, ms int) []byte { return wavOf(tb, 8000, sine(8000, ms, 0.3)) }

func write(tb testing.TB, dir, name string, content []byte) {
	tb.Helper()
	testenv.WriteFile(tb, dir, name, content)
}

func read(tb testing.TB, dir, name string) []byte {
	tb.Helper()
	content, err := os.ReadFile(filepath.Join(dir, name))
	must(tb, err)
	return content
}

func folderOf(tb testing.TB, files map[string][]byte) string {
	tb.Helper()
	dir := filepath.Join(tb.TempDir(), "sounds")
	must(tb, os.Mkdir(dir, 0o755))
	for name, content := range files {
		write(tb, dir, name, content)
	}
	return dir
}

func openDir(tb testing.TB, dir string) *Library {
	tb.Helper()
	l, err := Open(Options{Dir: dir})
	must(tb, err)
	return l
}

func find(tb testing.TB, l *Library, name string) *Prompt {
	tb.Helper()
	p, err := l.Find(Query{Name: name})
	must(tb, err)
	return p
}

// length returns a prompt's length in ms, or 0 if it is not found.
func length(l *Library, name string) int {
	p, err := l.Find(Query{Name: name})
	if err != nil {
		return 0
	}
	return len(p.Encoded(PCMU)) / 8
}

func reason(l *Library, file string) string {
	for _, r := range l.Refused() {
		if r.File == file {
			return r.Reason
		}
	}
	return ""
}

func wantText(tb testing.TB, got, want string) {
	tb.Helper()
	if !strings.Contains(got, want) {
		tb.Errorf("got %q, want it to say %q", got, want)
	}
}

func heard(p *Prompt) []float64 {
	var samples []float64
	for _, code := range p.Encoded(PCMU) {
		samples = append(samples, float64(g711.DecodeUlawFrame(code))/32768)
	}
	return samples
}

// run runs an outside program in dir and returns its output.
func run(tb testing.TB, dir, command string) []byte {
	tb.Helper()
	words := strings.Fields(command)
	cmd := exec.Command(testenv.Program(tb, words[0]), words[1:]...)
	var complaint bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &complaint
	output, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s: %v: %s", command, err, &complaint)
	}
	return output
}

// watched opens dir and watches it until the test ends, with no need of the AMR encoders.
func watched(tb testing.TB, dir string, limits limits) (*Library, *testenv.Buffer) {
	tb.Helper()
	return watchedIn(tb, []Codec{PCMU, PCMA, G722}, dir, limits)
}

func watchedIn(tb testing.TB, codecs []Codec, dir string, limits limits) (*Library, *testenv.Buffer) {
	tb.Helper()
	return watchedWith(tb, Options{Dir: dir, Codecs: codecs}, limits)
}

func watchedWith(tb testing.TB, o Options, limits limits) (*Library, *testenv.Buffer) {
	tb.Helper()
	log := &testenv.Buffer{}
	o.Logger = slog.New(slog.NewTextHandler(log, nil))
	l, err := open(o, limits)
	must(tb, err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- l.Watch(ctx) }()
	tb.Cleanup(func() {
		cancel()
		must(tb, <-done)
	})
	return l, log
}

func awaitLength(tb testing.TB, l *Library, name string, ms int) {
	tb.Helper()
	wait.Until(tb, name+" has its new length", func() bool { return length(l, name) == ms })
}
