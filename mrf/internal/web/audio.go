package web

import (
	"encoding/binary"
	"io"
	"math"
	"weak"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/internal/sound"
	"github.com/ims-mrf/mrf/prompts"
)

const maxWaveforms = 20_000

// g711Audio is a prompt as a G.711 caller gets it.
type g711Audio struct {
	encoded []byte
	decode  func(uint8) int16
}

func heard(p *prompts.Prompt) g711Audio {
	if ulaw := p.Encoded(prompts.PCMU); ulaw != nil {
		return g711Audio{ulaw, g711.DecodeUlawFrame}
	}
	return g711Audio{p.Encoded(prompts.PCMA), g711.DecodeAlawFrame}
}

// wav decodes as it is read, since two hours would be 115 MB.
func (a g711Audio) wav() io.ReadSeeker {
	file, size := wavFile{sound.Clip{}.WAV(), a}, 2*len(a.encoded)
	binary.LittleEndian.PutUint32(file.header[4:], uint32(len(file.header)-8+size)) // of the RIFF chunk
	binary.LittleEndian.PutUint32(file.header[len(file.header)-4:], uint32(size))   // of the data chunk
	return io.NewSectionReader(file, 0, int64(len(file.header)+size))
}

type wavFile struct {
	header []byte
	g711Audio
}

// ReadAt relies on its SectionReader to stay inside the file.
func (f wavFile) ReadAt(p []byte, offset int64) (int, error) {
	for i := range p {
		if at := int(offset) + i - len(f.header); at < 0 {
			p[i] = f.header[int(offset)+i]
		} else {
			p[i] = byte(f.decode(f.encoded[at/2]) >> (at % 2 * 8))
		}
	}
	return len(p), nil
}

// waveform is the peak of each part of a prompt, in percent of full scale.
type waveform [64]uint8

// waveforms knows audio by its address, as it never changes, and does not keep it alive.
type waveforms struct {
	cache *lru.Cache[weak.Pointer[byte], waveform]
}

func newWaveforms() *waveforms {
	cache, _ := lru.New[weak.Pointer[byte], waveform](maxWaveforms) // fails only for a size below 1
	return &waveforms{cache}
}

func (w *waveforms) of(a g711Audio) waveform {
	if len(a.encoded) == 0 {
		return waveform{}
	}
	key := weak.Make(&a.encoded[0])
	peaks, known := w.cache.Get(key)
	if !known {
		peaks = a.waveform()
		w.cache.Add(key, peaks)
	}
	return peaks
}

func (a g711Audio) waveform() (peaks waveform) {
	var percent [256]uint8
	for code := range percent {
		percent[code] = uint8(math.Round(math.Abs(float64(a.decode(uint8(code)))) * 100 / -math.MinInt16))
	}
	bound := func(part int) int64 { return int64(part) * int64(len(a.encoded)) / int64(len(peaks)) }
	for part := range peaks {
		var peak uint8
		for _, code := range a.encoded[bound(part):bound(part+1)] {
			peak = max(peak, percent[code])
		}
		peaks[part] = peak
	}
	return peaks
}
