package decode

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"iter"
	"time"

	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/internal/codec"
)

// sampleType is a way to store one sample.
type sampleType struct {
	name   string
	width  int // bytes
	decode func([]byte) float32
}

var (
	ulaw     = &sampleType{"mu-law", 1, func(b []byte) float32 { return float32(g711.DecodeUlawFrame(b[0])) / (1 << 15) }}
	alaw     = &sampleType{"A-law", 1, func(b []byte) float32 { return float32(g711.DecodeAlawFrame(b[0])) / (1 << 15) }}
	linear16 = &sampleType{"16-bit", 2, func(b []byte) float32 { return float32(int16(binary.LittleEndian.Uint16(b))) / (1 << 15) }}
	linear32 = &sampleType{"32-bit", 4, func(b []byte) float32 { return float32(int32(binary.LittleEndian.Uint32(b))) / (1 << 31) }}
)

// blocks reads interleaved samples to their end and mixes the channels.
func (t *sampleType) blocks(r io.Reader, channels int) iter.Seq2[[]float32, error] {
	return func(yield func([]float32, error) bool) {
		frameSize := t.width * channels
		stored, mono := make([]byte, blockFrames*frameSize), make([]float32, blockFrames)
		for {
			n, err := io.ReadFull(r, stored)
			for i := range n / frameSize {
				var sum float32
				for c := range channels {
					sum += t.decode(stored[i*frameSize+c*t.width:])
				}
				mono[i] = sum / float32(channels)
			}
			if !yield(mono[:n/frameSize], nil) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
				return
			}
			if err != nil {
				yield(nil, err)
				return
			}
		}
	}
}

type rawFormat struct {
	samples *sampleType
	rate    int
}

var rawFormats = map[string]rawFormat{
	".ulaw": {ulaw, 8000}, ".ul": {ulaw, 8000}, ".pcmu": {ulaw, 8000},
	".alaw": {alaw, 8000}, ".al": {alaw, 8000}, ".pcma": {alaw, 8000},
	".sln": {linear16, 8000}, ".sln16": {linear16, 16000}, ".sln32": {linear16, 32000}, ".sln48": {linear16, 48000},
}

func (f rawFormat) open(content *io.SectionReader, maxLength time.Duration) (*Audio, error) {
	if content.Size()%int64(f.samples.width) != 0 {
		return nil, errors.New("it is cut short: it ends in the middle of a sample")
	}
	if float64(content.Size()) > maxLength.Seconds()*float64(f.rate*f.samples.width) {
		return nil, TooLong(maxLength)
	}
	audio := &Audio{Format: describe("headerless "+f.samples.name, f.rate, 1), Rate: f.rate}
	audio.Promised = audio.LengthOf(uint64(content.Size()) / uint64(f.samples.width))
	if f.samples == linear16 {
		audio.Blocks = f.samples.blocks(content, 1)
		return audio, nil
	}
	encoded := make([]byte, content.Size())
	if _, err := io.ReadFull(content, encoded); err != nil {
		return nil, err
	}
	if audio.Encoded, audio.EncodedIn = encoded, codec.PCMA; f.samples == ulaw {
		audio.EncodedIn = codec.PCMU
	}
	audio.Blocks = f.samples.blocks(bytes.NewReader(encoded), 1)
	return audio, nil
}
