package decode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	// demuxers are the containers that ffmpeg may open. None of them follows a name of another
	// file or a URL, as hls and concat do: mov would only with enable_drefs, which is off by default.
	demuxers = "aac,aiff,amr,asf,au,caf,flac,g722,gsm,matroska,mov,mp3,ogg,w64,wav"
	// Decoding may take this long, and a second more for each bytesPerSecond.
	baseTimeLimit  = 20 * time.Second
	bytesPerSecond = 100_000
	maxTimeLimit   = 10 * time.Minute
)

var errNoFFmpeg = errors.New("it is not PCM or G.711 WAV, FLAC or headerless audio, and other formats need ffmpeg: " +
	"install it (apt install ffmpeg), or convert the file to WAV")

// TimeLimit returns how long decoding a file may take, since a small one can hold much work.
func TimeLimit(f *os.File) (time.Duration, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return min(baseTimeLimit+time.Duration(info.Size()/bytesPerSecond)*time.Second, maxTimeLimit), nil
}

// convert has ffmpeg turn the file into WAV. The rate is left alone, because
// ffmpeg's resampler aliases.
func convert(ctx context.Context, f *os.File, name string, maxLength time.Duration, inputOptions ...string) (*Audio, error) {
	program, err := exec.LookPath("ffmpeg")
	if err != nil {
		return nil, errNoFFmpeg
	}
	limit, err := TimeLimit(f)
	if err != nil {
		return nil, err
	}
	run, cancel := context.WithTimeout(ctx, limit)
	input := "file:" + f.Name()
	cmd := exec.CommandContext(run, program, slices.Concat(inputOptions, []string{
		"-nostdin", "-loglevel", "error", "-xerror", "-threads", "1", "-filter_threads", "1",
		"-protocol_whitelist", "file", "-format_whitelist", demuxers, "-i", input,
		"-vn", "-sn", "-dn", "-map_metadata", "-1", "-t", strconv.Itoa(int(maxLength.Seconds()) + 2),
		"-c:a", "pcm_s24le", "-f", "wav", "pipe:1",
	})...)
	var complaint firstBytes
	cmd.Stderr, cmd.WaitDelay = &complaint, time.Second
	output, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		cancel()
		return nil, fmt.Errorf("ffmpeg did not start: %w", err)
	}
	capMemory(cmd.Process.Pid)
	// At the time limit, stop reading even if something else holds the pipe open.
	context.AfterFunc(run, func() { output.Close() })
	wait := sync.OnceValue(func() error {
		defer cancel()
		switch err := cmd.Wait(); {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(run.Err(), context.DeadlineExceeded):
			return fmt.Errorf("ffmpeg did not convert it within %v", limit)
		case err != nil:
			return fmt.Errorf("it is not audio that ffmpeg can read: %s", cmp.Or(complaint.summary(input), err.Error()))
		}
		return nil
	})

	audio, err := WAV(output)
	if err != nil {
		output.Close()
		return nil, cmp.Or(wait(), err)
	}
	_, layout, _ := strings.Cut(audio.Format, ",")
	audio.Format = strings.TrimSpace(strings.ToUpper(strings.TrimPrefix(extension(name), "."))+" through ffmpeg") + "," + layout
	audio.stop = func() {
		cancel()
		_ = wait() // reported already, or killed on purpose
	}
	blocks := audio.Blocks
	audio.Blocks = func(yield func([]float32, error) bool) {
		var readErr error
		for block, err := range blocks {
			if readErr = err; err == nil && !yield(block, nil) {
				return
			}
		}
		if err := cmp.Or(wait(), readErr); err != nil {
			yield(nil, err)
		}
	}
	return audio, nil
}

// firstBytes keeps the start of what is written to it.
type firstBytes []byte

func (b *firstBytes) Write(p []byte) (int, error) {
	const limit = 8192 // more than a path and a message
	*b = append(*b, p[:min(len(p), limit-len(*b))]...)
	return len(p), nil
}

var logContext = regexp.MustCompile(`^(\[[^]]*\] )+`)

// summary returns ffmpeg's first complaint without the server's path.
func (b *firstBytes) summary(input string) string {
	text := strings.NewReplacer(input+": ", "", input, "the file").Replace(string(*b))
	line, _, _ := strings.Cut(text, "\n")
	if strings.Contains(line, "not on whitelist") {
		return "it is a playlist or another format that is not accepted"
	}
	// ffmpeg rewrites control characters, so a path may have come through.
	line, _, _ = strings.Cut(logContext.ReplaceAllString(line, ""), "file:")
	return fmt.Sprintf("%.200s", strings.TrimSpace(line))
}
