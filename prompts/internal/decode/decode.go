// Package decode reads audio files as streams of mono samples.
package decode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/amr"
)

// blockFrames is the most samples that a PCM decoder yields at once.
const blockFrames = 4096

// Fidelity says how much of the original an encoding keeps. More is better.
type Fidelity uint8

// The classes of encoding.
const (
	Vocoded   Fidelity = iota + 1 // a model of speech: GSM, G.729, AMR
	Lossy                         // MP3, Opus, ADPCM
	EightBit                      // linear, and so noisier than G.711
	Companded                     // G.711
	Lossless
)

// Audio is a stream that can be read once.
type Audio struct {
	Format string // for people
	Rate   int    // Hz
	// RateAssumed marks a rate that nothing but custom gives.
	RateAssumed bool
	// Fidelity is known once Blocks has ended.
	Fidelity Fidelity
	// Warnings name what is doubtful about a file that is read all the same.
	Warnings []string
	// Promised is the length that the header or size declares, or 0. It may be false.
	Promised time.Duration
	// Blocks yields mono samples with full scale at 1, each block valid until
	// the next. A broken or short stream ends with an error.
	Blocks iter.Seq2[[]float32, error]
	// Encoded is the whole of a headerless G.711 file, and EncodedIn its row in the table of codecs.
	Encoded   []byte
	EncodedIn uint8
	// ReadyMade has Encoded sent in its codec even where a better source has the same name.
	ReadyMade bool
	// IsG722 marks a source that is in that codec.
	IsG722 bool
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

// Stream makes one of another decoder. Close calls stop.
func Stream(rate int, stop func(), blocks iter.Seq2[[]float32, error]) *Audio {
	return &Audio{Rate: rate, Blocks: blocks, stop: stop}
}

// input is a file that is being opened.
type input struct {
	ctx       context.Context
	file      *os.File
	size      int64
	head      []byte // its first bytes
	format    Format
	maxLength time.Duration
	// wantsFFmpeg is set in place of running ffmpeg, unless it is nil.
	wantsFFmpeg *bool
}

func (in input) whole() *io.SectionReader { return io.NewSectionReader(in.file, 0, in.size) }

// Open decodes a file by its header, or in the given format if it has none.
// It spends no more than a stream of maxLength needs, but may yield more: the
// caller must count, and stop.
func Open(ctx context.Context, f *os.File, format Format, maxLength time.Duration) (*Audio, error) {
	return input{ctx: ctx, file: f, format: format, maxLength: maxLength}.begin()
}

// OpenNative is Open that runs no other program. If the file needs ffmpeg, it says so, and returns no
// error that ffmpeg might overturn. The Audio is then nil, or for AMR has no Blocks to speak of.
func OpenNative(ctx context.Context, f *os.File, format Format, maxLength time.Duration) (audio *Audio, needsFFmpeg bool, err error) {
	audio, err = input{ctx: ctx, file: f, format: format, maxLength: maxLength, wantsFFmpeg: &needsFFmpeg}.begin()
	if needsFFmpeg {
		err = nil
	}
	return audio, needsFFmpeg, err
}

func (in input) begin() (*Audio, error) {
	const headSize = 32
	info, err := in.file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() == 0 {
		return nil, errors.New("it is empty")
	}
	in.size, in.head = info.Size(), make([]byte, min(info.Size(), headSize))
	if _, err := in.file.ReadAt(in.head, 0); err != nil {
		return nil, err
	}
	return in.open()
}

func (in input) open() (*Audio, error) {
	// Silence in mu-law is much like the start of a frame, so a few frames would prove nothing.
	const proof = 12
	headerless := in.format.encodings != nil
	for _, c := range containers {
		if hasMark(in.head, c.marks...) || !headerless && c.magic != "" && hasMark(in.head, c.magic) {
			return c.open(in)
		}
	}
	switch {
	case in.beginsFrames(0, mpegFrameSize, proof):
		return in.openMP3()
	case in.beginsFrames(0, adtsFrameSize, proof):
		return in.openAAC(0)
	case headerless:
		return in.openHeaderless()
	}
	return in.openUnknown()
}

// openUnknown tries a file that neither its start nor its name identifies.
func (in input) openUnknown() (*Audio, error) {
	open := in.openByFFmpeg
	if in.format.extension == ".mp3" {
		open = in.openMP3
	}
	audio, err := open()
	if !errors.Is(err, errUnreadable) && !errors.Is(err, errNoFFmpeg) {
		return audio, err
	}
	switch kind := in.foreignKind(); {
	case kind == "":
		return nil, err
	case errors.Is(err, errNoFFmpeg): // which it would be no use to install
		return nil, fmt.Errorf("it is %s, and %w", kind, errUnreadable)
	default:
		return nil, fmt.Errorf("it is %s, so %w", kind, err)
	}
}
