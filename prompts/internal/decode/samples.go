package decode

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"

	"github.com/zaf/g711"
)

// sampleType is an encoding in which each sample stands by itself.
type sampleType struct {
	name     string
	width    int // bytes
	fidelity Fidelity
	decode   func([]byte) float32
}

var (
	ulaw      = &sampleType{"mu-law", 1, Companded, func(b []byte) float32 { return float32(g711.DecodeUlawFrame(b[0])) / (1 << 15) }}
	alaw      = &sampleType{"A-law", 1, Companded, func(b []byte) float32 { return float32(g711.DecodeAlawFrame(b[0])) / (1 << 15) }}
	unsigned8 = &sampleType{"8-bit", 1, EightBit, func(b []byte) float32 { return (float32(b[0]) - 128) / 128 }}
	signed8   = &sampleType{"8-bit", 1, EightBit, func(b []byte) float32 { return float32(int8(b[0])) / 128 }}

	linear16    = linear(2, binary.LittleEndian)
	linear16Big = linear(2, binary.BigEndian)
	linear24    = linear(3, binary.LittleEndian)
	linear32    = linear(4, binary.LittleEndian)
)

// linear returns signed integers of 1 to 4 bytes.
func linear(width int, order binary.ByteOrder) *sampleType {
	if width == 1 {
		return signed8
	}
	t := &sampleType{name: fmt.Sprint(8*width, "-bit", orderName(order)), width: width, fidelity: Lossless}
	highest, step := width-1, -1
	if order == binary.BigEndian {
		highest, step = 0, 1
	}
	t.decode = func(b []byte) float32 {
		var value uint32
		for i := range width {
			value |= uint32(b[highest+i*step]) << (24 - 8*i)
		}
		return float32(int32(value)) / (1 << 31)
	}
	return t
}

// floating returns IEEE numbers of 4 or 8 bytes.
func floating(width int, order binary.ByteOrder) *sampleType {
	return &sampleType{fmt.Sprint(8*width, "-bit float", orderName(order)), width, Lossless, func(b []byte) float32 {
		value := float64(math.Float32frombits(order.Uint32(b)))
		if width == 8 {
			value = math.Float64frombits(order.Uint64(b))
		}
		if math.IsNaN(value) {
			return 0
		}
		return float32(max(-1, min(1, value)))
	}}
}

func orderName(order binary.ByteOrder) string {
	if order == binary.BigEndian {
		return " big-endian"
	}
	return ""
}

func (t *sampleType) String() string { return t.name }

func (t *sampleType) open(_ input, b body) (*Audio, error) {
	frameSize := int64(t.width * b.channels)
	if b.Size()%frameSize != 0 {
		return nil, errors.New("it is cut short: it ends in the middle of a sample")
	}
	audio := &Audio{Rate: b.rate, Fidelity: t.fidelity, Blocks: t.blocks(b, b.channels)}
	audio.Promised = audio.LengthOf(uint64(b.Size() / frameSize))
	return audio, nil
}

// blocks reads interleaved samples to their end and mixes the channels.
func (t *sampleType) blocks(r io.Reader, channels int) iter.Seq2[[]float32, error] {
	frameSize := t.width * channels
	return decodeBlocks(r, blockFrames*frameSize, func(mono []float32, stored []byte) []float32 {
		for ; len(stored) >= frameSize; stored = stored[frameSize:] {
			var sum float32
			for c := range channels {
				sum += t.decode(stored[c*t.width:])
			}
			mono = append(mono, sum/float32(channels))
		}
		return mono
	})
}

// decodeBlocks reads size bytes at a time to the end, and yields what decode appends for them.
func decodeBlocks(r io.Reader, size int, decode func(mono []float32, stored []byte) []float32) iter.Seq2[[]float32, error] {
	return func(yield func([]float32, error) bool) {
		stored, mono := make([]byte, size), make([]float32, 0, blockFrames)
		for {
			n, err := io.ReadFull(r, stored)
			if !yield(decode(mono, stored[:n]), nil) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
				return
			}
			if err != nil {
				yield(nil, err)
				return
			}
		}
	}
}
