package amr

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/ffmpeg"
)

// patience is how long ffmpeg may take over one step.
const patience = 30 * time.Second

// Encodable returns the codecs that the ffmpeg on the PATH can encode: none if there is no ffmpeg.
// After an error the answer is not known.
func Encodable(ctx context.Context) (codecs []*Codec, err error) {
	if !ffmpeg.IsInstalled() {
		return nil, nil
	}
	process, err := ffmpeg.Command{Arguments: []string{"-nostdin", "-hide_banner", "-encoders"}, Limit: patience}.Start(ctx)
	if err != nil {
		return nil, err
	}
	listing, _ := io.ReadAll(io.LimitReader(process, 1<<20)) // Wait has the cause of an error
	if err := process.Wait(); err != nil {
		return nil, err
	}
	for _, c := range []*Codec{Narrow, Wide} {
		if bytes.Contains(listing, []byte(c.encoder)) {
			codecs = append(codecs, c)
		}
	}
	return codecs, nil
}

// Encoder has ffmpeg encode one stream in one mode. Frames come some time after their samples.
type Encoder struct {
	codec   *Codec
	mode    int
	input   *os.File
	raw     []byte
	cancel  context.CancelFunc
	ended   chan struct{}
	verdict error // set before ended is closed

	mu     sync.Mutex
	output []byte // frames that have not been taken
}

// NewEncoder starts ffmpeg. The caller must Close it.
func (c *Codec) NewEncoder(ctx context.Context, mode int) (*Encoder, error) {
	samples, input, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer samples.Close()
	e := &Encoder{codec: c, mode: mode, input: input, ended: make(chan struct{})}
	ctx, e.cancel = context.WithCancel(ctx)
	var complaint strings.Builder    // short, as -xerror stops at the first
	const unlimited = 24 * time.Hour // it waits for our samples, so the steps are timed
	process, err := ffmpeg.Command{Input: samples, Log: &complaint, Limit: unlimited, Arguments: []string{
		"-nostdin", "-loglevel", "error", "-xerror", "-filter_threads", "1", "-probesize", "32", "-analyzeduration", "1",
		"-protocol_whitelist", "pipe", "-f", "s16le", "-ar", strconv.Itoa(c.SampleRate), "-i", "pipe:0",
		"-c:a", c.encoder, "-dtx", "0", "-b:a", strconv.Itoa(c.bitRates[mode]), "-flush_packets", "1", "-f", "amr", "pipe:1",
	}}.Start(ctx)
	if err != nil {
		e.cancel()
		input.Close()
		return nil, err
	}
	go func() {
		defer close(e.ended)
		readErr := e.collect(process)
		if readErr != nil {
			e.cancel()
		}
		if e.verdict = cmp.Or(readErr, process.Wait()); e.verdict != nil {
			e.verdict = fmt.Errorf("%s by ffmpeg: %w %.200s", c.Name, e.verdict, strings.TrimSpace(complaint.String()))
		}
	}()
	return e, nil
}

// collect takes whole frames until the output ends. Why that was is for Wait to say.
func (e *Encoder) collect(process io.Reader) error {
	output, frame := bufio.NewReader(process), make([]byte, e.codec.FrameSize(e.mode))
	_, err := output.Discard(len(e.codec.Magic))
	for err == nil {
		if _, err = io.ReadFull(output, frame); err != nil {
			break
		}
		if modes, err := e.codec.Scan(frame); err != nil || modes != 1<<e.mode {
			return errors.New("it made a frame of another type")
		}
		e.mu.Lock()
		e.output = append(e.output, frame...)
		e.mu.Unlock()
	}
	return nil
}

// Encode appends the frames that are ready.
func (e *Encoder) Encode(frames []byte, samples []int16) ([]byte, error) {
	e.raw, _ = binary.Append(e.raw[:0], binary.LittleEndian, samples) // fails only for other types
	_ = e.input.SetWriteDeadline(time.Now().Add(patience))            // Windows has none for a pipe
	if _, err := e.input.Write(e.raw); errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, errStalled
	} else if err != nil {
		_, verdict := e.Flush(nil)
		return nil, cmp.Or(verdict, err)
	}
	return e.take(frames), nil
}

var errStalled = fmt.Errorf("ffmpeg encoded nothing for %v", patience)

// Flush ends the stream, and appends the rest of its frames. There may be one more than was asked for.
func (e *Encoder) Flush(frames []byte) ([]byte, error) {
	e.input.Close()
	select {
	case <-e.ended:
		return e.take(frames), e.verdict
	case <-time.After(patience):
		return nil, errStalled
	}
}

func (e *Encoder) take(frames []byte) []byte {
	e.mu.Lock()
	defer e.mu.Unlock()
	frames, e.output = append(frames, e.output...), e.output[:0]
	return frames
}

// Close ends ffmpeg, if it has not ended.
func (e *Encoder) Close() {
	e.cancel()
	e.input.Close()
	<-e.ended
}
