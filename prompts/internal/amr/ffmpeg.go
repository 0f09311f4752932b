package amr

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/internal/unprivileged"
)

// ffmpeg may take this long, and for each mode a share of the audio's length:
// some ten times what it needs.
const (
	baseTimeLimit = 30 * time.Second
	timeShare     = 4
)

// Encodable returns the codecs that the ffmpeg on the PATH can encode: none if there is no ffmpeg.
func Encodable(ctx context.Context) (codecs []*Codec) {
	ctx, cancel := context.WithTimeout(ctx, baseTimeLimit)
	defer cancel()
	cmd := exec.CommandContext(ctx, "ffmpeg", "-nostdin", "-hide_banner", "-encoders")
	cmd.WaitDelay = time.Second
	listing, err := cmd.Output()
	for _, c := range []*Codec{Narrow, Wide} {
		if err == nil && bytes.Contains(listing, []byte(c.encoder)) {
			codecs = append(codecs, c)
		}
	}
	return codecs
}

// encodeByFFmpeg does all the jobs in one ffmpeg process of low priority, because starting
// it costs more than a short prompt does.
func encodeByFFmpeg(ctx context.Context, jobs []*Job) error {
	dir, err := os.MkdirTemp("", "mrf-amr-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	output := func(job, mode int) string { return filepath.Join(dir, fmt.Sprint(job, "-", mode)) }

	var inputs, outputs []string
	limit := baseTimeLimit
	for i, job := range jobs {
		input := filepath.Join(dir, strconv.Itoa(i))
		if err := os.WriteFile(input, job.Source.Audio, 0o600); err != nil {
			return err
		}
		inputs = append(inputs, "-protocol_whitelist", "file", "-f", job.Source.Format)
		if job.Source.Format != "g722" { // which has only one rate, and no such option
			inputs = append(inputs, "-ar", strconv.Itoa(job.Codec.SampleRate))
		}
		inputs = append(inputs, "-i", "file:"+input)
		for _, mode := range job.Modes {
			outputs = append(outputs, "-map", strconv.Itoa(i), "-c:a", job.Codec.encoder, "-dtx", "0",
				"-b:a", strconv.Itoa(job.Codec.bitRates[mode]), "-flush_packets", "0", "-f", "amr", "file:"+output(i, mode))
			limit += job.Source.Length / timeShare
		}
	}
	if err := run(ctx, limit, append(inputs, outputs...)); err != nil {
		return err
	}
	for i, job := range jobs {
		job.Frames = make([][]byte, len(job.Modes))
		for m, mode := range job.Modes {
			if job.Frames[m], err = job.read(output(i, mode), mode); err != nil {
				return fmt.Errorf("ffmpeg's %s in mode %d: %w", job.Codec.Name, mode, err)
			}
		}
	}
	return nil
}

func run(ctx context.Context, limit time.Duration, arguments []string) error {
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	cmd := exec.CommandContext(limited, "ffmpeg", append([]string{"-nostdin", "-loglevel", "error", "-xerror", "-filter_threads", "1"}, arguments...)...)
	var complaint strings.Builder // short, as -xerror stops at the first
	cmd.Stderr, cmd.WaitDelay = &complaint, time.Second
	if err := unprivileged.Start(cmd); err != nil {
		return fmt.Errorf("ffmpeg did not start: %w", err)
	}
	lowerPriority(cmd.Process.Pid)
	switch err := cmd.Wait(); {
	case ctx.Err() != nil:
		return ctx.Err()
	case limited.Err() != nil:
		return fmt.Errorf("ffmpeg did not finish within %v", limit)
	case err != nil:
		return fmt.Errorf("ffmpeg failed: %w: %.200s", err, strings.TrimSpace(complaint.String()))
	}
	return nil
}

// read drops the frame that flushes the encoder, which would lengthen each turn of a loop.
func (j *Job) read(output string, mode int) ([]byte, error) {
	content, err := os.ReadFile(output)
	if err != nil {
		return nil, err
	}
	f, err := Parse(content)
	if err != nil {
		return nil, err
	}
	if f.Codec != j.Codec || f.Modes != 1<<mode || len(f.Frames) != j.Codec.StoredSize(f.Length, mode) || f.Length < j.Source.Length {
		return nil, errors.New("it is too short, or has frames of another type")
	}
	return bytes.Clone(f.Frames[:j.Codec.StoredSize(j.Source.Length, mode)]), nil
}
