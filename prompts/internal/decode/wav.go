package decode

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	wav "github.com/tphakala/go-wav"
	"github.com/tphakala/go-wav/pcm"
)

const maxChannels = 8

// WAV decodes integer, floating-point and G.711 WAV. Its error wraps
// wav.ErrUnsupported for other encodings.
func WAV(r io.Reader) (*Audio, error) {
	decoder, err := pcm.NewDecoder(r, pcm.WithConvertTo(32))
	if err != nil {
		return nil, fmt.Errorf("its WAV header is broken or cut short: %w", err)
	}
	info := decoder.Info()
	if info.Channels > maxChannels {
		return nil, fmt.Errorf("it has %d channels; the limit is %d", info.Channels, maxChannels)
	}
	promised := info.TotalFrames
	if isPlaceholder(promised * uint64(info.Channels*info.SourceBitDepth/8)) {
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
	audio := &Audio{Format: describe("WAV "+wavEncoding(info), info.SampleRate, info.Channels), Rate: info.SampleRate, Blocks: blocks}
	audio.Promised = audio.LengthOf(promised)
	return audio, nil
}

func wavEncoding(info wav.StreamInfo) string {
	switch info.SourceFormat {
	case wav.SampleFormatALaw:
		return alaw.name
	case wav.SampleFormatMuLaw:
		return ulaw.name
	case wav.SampleFormatFloat:
		return fmt.Sprintf("%d-bit float", info.SourceBitDepth)
	default:
		return fmt.Sprintf("%d-bit", info.SourceBitDepth)
	}
}

// isPlaceholder knows the sizes, just under 2 or 4 GiB, that programs put in
// the header when they write to a pipe and cannot know the true one.
func isPlaceholder(size uint64) bool {
	const slack = 1 << 16
	return size > 1<<31-slack && size < 1<<31+slack || size > 1<<32-slack && size < 1<<32
}

// checkRIFFSize finds a half-copied WAV file before ffmpeg, which would accept it.
func checkRIFFSize(head []byte, size int64) error {
	promised := uint64(binary.LittleEndian.Uint32(head[4:])) + 8
	// Some writers leave out the last chunk's byte of padding.
	if bytes.HasPrefix(head, []byte("RIFF")) && promised > uint64(size)+1 && !isPlaceholder(promised-8) {
		return cutShort(promised, uint64(size), "bytes")
	}
	return nil
}
