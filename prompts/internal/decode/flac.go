package decode

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"sync"

	"github.com/mewkiz/flac"
	"github.com/mewkiz/flac/meta"
)

// FLAC decodes a FLAC stream.
func FLAC(r io.Reader) (*Audio, error) {
	// The library would allocate what any other first block asks for, and only then refuse it.
	buffered := bufio.NewReader(r)
	if head, _ := buffered.Peek(5); len(head) == 5 && meta.Type(head[4]&0x7F) != meta.TypeStreamInfo {
		return nil, errors.New("its FLAC header is broken: it does not begin with STREAMINFO")
	}
	stream, err := flac.New(buffered)
	if err != nil {
		return nil, fmt.Errorf("its FLAC header is broken or cut short: %w", err)
	}
	info := stream.Info
	if info.SampleRate == 24000 || info.SampleRate == 176400 {
		muteFLACNotice()
	}
	blocks := func(yield func([]float32, error) bool) {
		var (
			held uint64
			mono []float32
			err  error
		)
		for {
			if mono, err = nextFLACFrame(stream, mono[:0]); err != nil {
				break
			}
			held += uint64(len(mono))
			// A tag may follow the last frame.
			if !yield(mono, nil) || held == info.NSamples {
				return
			}
		}
		ended := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
		switch {
		case ended && held < info.NSamples:
			yield(nil, cutShort(info.NSamples, held, "samples"))
		case !errors.Is(err, io.EOF):
			yield(nil, fmt.Errorf("its FLAC audio is broken after %d samples: %w", held, err))
		}
	}
	format := describe(fmt.Sprintf("FLAC %d-bit", info.BitsPerSample), int(info.SampleRate), int(info.NChannels))
	audio := &Audio{Format: format, Rate: int(info.SampleRate), Fidelity: Lossless, Blocks: blocks}
	if info.BitsPerSample <= 8 {
		audio.Fidelity = EightBit
	}
	audio.Promised = audio.LengthOf(info.NSamples)
	return audio, nil
}

// nextFLACFrame appends a frame to mono with its channels mixed.
func nextFLACFrame(stream *flac.Stream, mono []float32) (_ []float32, err error) {
	// The library indexes by what it has read before it checks the frame's CRC.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("malformed frame: %v", cause)
		}
	}()
	frame, err := stream.Next()
	if err != nil {
		return nil, err
	}
	if frame.BitsPerSample == 0 { // "as in the stream's header"
		frame.BitsPerSample = stream.Info.BitsPerSample
	}
	if err := frame.Parse(); err != nil {
		return nil, err
	}
	scale := 2 / float32(uint64(len(frame.Subframes))<<frame.BitsPerSample)
	for i := range int(frame.BlockSize) {
		var sum float32
		for _, channel := range frame.Subframes {
			sum += float32(channel.Samples[i])
		}
		mono = append(mono, sum*scale)
	}
	return mono, nil
}

var logOutput sync.Mutex

// muteFLACNotice filters the standard logger, to which the library prints a
// request for test files at every frame of two sample rates.
func muteFLACNotice() {
	logOutput.Lock()
	defer logOutput.Unlock()
	if _, muted := log.Writer().(noticeFilter); !muted {
		log.SetOutput(noticeFilter{log.Writer()})
	}
}

type noticeFilter struct{ next io.Writer }

func (f noticeFilter) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte("The flac library test cases do not yet include")) {
		return len(line), nil
	}
	return f.next.Write(line)
}
