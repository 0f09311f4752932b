package decode

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	wav "github.com/tphakala/go-wav"
	"github.com/tphakala/go-wav/pcm"
)

func (in input) openWAV() (*Audio, error) {
	audio, err := in.decodeWAV()
	if err != nil {
		return nil, err
	}
	if header, err := in.readRIFF(); err == nil {
		// Decoding would show it only at the end, when a call may have heard the rest.
		if block := int64(header.BlockSize); block > 0 && header.size/block > (in.size-header.offset)/block && audio.Promised <= in.maxLength {
			audio.Close()
			return nil, cutShort(uint64(header.size/block), uint64((in.size-header.offset)/block), "samples")
		}
		audio.Warnings = header.leftOver(in)
	}
	return audio, nil
}

func (in input) decodeWAV() (*Audio, error) {
	if !hasMark(in.head, "RIFX") {
		if audio, err := WAV(in.whole()); !errors.Is(err, wav.ErrUnsupported) {
			return audio, err
		}
	}
	header, err := in.readRIFF()
	if err != nil {
		return nil, err
	}
	return header.open(in)
}

// WAV decodes integer, floating-point and G.711 WAV. Its error wraps
// wav.ErrUnsupported for other encodings.
func WAV(r io.Reader) (*Audio, error) {
	decoder, err := pcm.NewDecoder(r, pcm.WithConvertTo(32))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errWAVHeader, err)
	}
	info := decoder.Info()
	if info.Channels > maxChannels {
		return nil, tooManyChannels(info.Channels)
	}
	promised := info.TotalFrames
	if declaredSize(promised*uint64(info.Channels*info.SourceBitDepth/8)) == 0 {
		promised = 0
	}
	blocks := func(yield func([]float32, error) bool) {
		var held uint64
		for block, err := range linear32.blocks(decoder, info.Channels) {
			held += uint64(len(block))
			if !yield(block, err) || err != nil {
				return
			}
		}
		if held < promised {
			yield(nil, cutShort(promised, held, "samples"))
		}
	}
	source := wavSamples(info)
	audio := &Audio{Format: describe("WAV "+source.name, info.SampleRate, info.Channels), Rate: info.SampleRate, Fidelity: source.fidelity, Blocks: blocks}
	audio.Promised = audio.LengthOf(promised)
	return audio, nil
}

func wavSamples(info wav.StreamInfo) *sampleType {
	switch info.SourceFormat {
	case wav.SampleFormatALaw:
		return alaw
	case wav.SampleFormatMuLaw:
		return ulaw
	case wav.SampleFormatFloat:
		return floating(info.SourceBitDepth/8, binary.LittleEndian)
	default:
		return linear(info.SourceBitDepth/8, binary.LittleEndian)
	}
}
