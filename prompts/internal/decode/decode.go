// Package decode reads audio files as streams of mono samples.
package decode

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	wav "github.com/tphakala/go-wav"

	"github.com/ims-mrf/mrf/prompts/internal/amr"
)

// blockFrames is the most samples that a PCM decoder yields at once.
const blockFrames = 4096

// Audio is a stream that can be read once.
type Audio struct {
	Format string // for people
	Rate   int    // Hz
	// Promised is the length that the header or size declares, or 0. It may be false.
	Promised time.Duration
	// Blocks yields mono samples with full scale at 1, each block valid until
	// the next. A broken or short stream ends with an error.
	Blocks iter.Seq2[[]float32, error]
	// Encoded is the whole of a headerless G.711 file, and EncodedIn its row in the table of codecs.
	Encoded   []byte
	EncodedIn uint8
	// AMR is the whole of an AMR or AMR-WB file. It is good even if Blocks fails.
	AMR *amr.File

	stop func()
}

// Close frees what decodes the stream, whether or not it was read to its end.
func (a *Audio) Close() {
	if a.stop != nil {
		a.stop()
	}
}

// LengthOf returns how long so many samples last, up to a year.
func (a *Audio) LengthOf(samples uint64) time.Duration {
	const year = 365 * 24 * 3600
	rate := uint64(max(a.Rate, 1))
	return time.Duration(min(samples/rate, year))*time.Second + time.Duration(samples%rate)*time.Second/time.Duration(rate)
}

// TooLong is the error for audio that lasts longer than the limit.
func TooLong(limit time.Duration) error {
	return fmt.Errorf("it is longer than the limit of %v", limit)
}

// Samples makes a stream of what is already in memory.
func Samples(format string, rate int, samples []float32) *Audio {
	return &Audio{Format: format, Rate: rate, Blocks: func(yield func([]float32, error) bool) { yield(samples, nil) }}
}

// Open decodes a file by its content, or by its extension if it has no header.
// It spends no more than a stream of maxLength needs, but may yield more: the
// caller must count, and stop.
func Open(ctx context.Context, f *os.File, name string, maxLength time.Duration) (*Audio, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() == 0 {
		return nil, errors.New("it is empty")
	}
	head := make([]byte, 12)
	if _, err := f.ReadAt(head, 0); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	content := io.NewSectionReader(f, 0, info.Size())
	raw, headerless := rawFormats[extension(name)]
	switch {
	case wav.Sniff(head):
		audio, err := WAV(content)
		if !errors.Is(err, wav.ErrUnsupported) {
			return audio, err
		}
		if err := checkRIFFSize(head, info.Size()); err != nil {
			return nil, err
		}
	case bytes.HasPrefix(head, []byte("fLaC")):
		return FLAC(content)
	case bytes.HasPrefix(head, []byte(amr.Signature)):
		return openAMR(ctx, f, content, name, maxLength)
	case headerless && !hasSignature(head):
		return raw.open(content, maxLength)
	}
	return convert(ctx, f, name, maxLength)
}

// hasSignature knows only the marks that headerless audio will not begin with by chance.
func hasSignature(head []byte) bool {
	return slices.ContainsFunc([]string{"OggS\x00", "ID3\x03\x00", "ID3\x04\x00", ".snd\x00", "FORM\x00"},
		func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) })
}

// extensions lists the audio extensions, the better source first.
var extensions = []string{
	".wav", ".wave", ".flac", ".aiff", ".aif", ".sln48", ".sln32", ".sln16", ".sln", ".au",
	".ulaw", ".ul", ".pcmu", ".alaw", ".al", ".pcma",
	".opus", ".ogg", ".oga", ".m4a", ".mp4", ".aac", ".mp3", ".webm", ".wma", ".caf", ".g722", ".awb", ".amr", ".gsm",
}

func extension(name string) string { return strings.ToLower(path.Ext(name)) }

// HasAudioExtension reports whether name ends as audio files do.
func HasAudioExtension(name string) bool { return Rank(name) < len(extensions) }

// Rank orders the files of one prompt: the lowest is the best source.
func Rank(name string) int {
	if i := slices.Index(extensions, extension(name)); i >= 0 {
		return i
	}
	return len(extensions)
}

// DeclaresLength reports whether such a file shows it when it is cut short.
func DeclaresLength(name string) bool {
	return extension(name) == ".wav" || extension(name) == ".flac"
}

func describe(encoding string, rate, channels int) string {
	layout := fmt.Sprint(channels, " channels")
	switch channels {
	case 1:
		layout = "mono"
	case 2:
		layout = "stereo"
	}
	return fmt.Sprintf("%s, %d Hz, %s", encoding, rate, layout)
}

func cutShort(promised, held uint64, unit string) error {
	return fmt.Errorf("it is cut short: its header promises %d %s and it holds %d", promised, unit, held)
}
