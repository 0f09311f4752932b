package decode

import (
	"cmp"
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/prompts/internal/ffmpeg"
	"github.com/ims-mrf/mrf/prompts/internal/scratch"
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

var (
	errNoFFmpeg   = errors.New("reading it needs ffmpeg: install that (apt install ffmpeg), or convert the file to 16-bit WAV")
	errUnreadable = errors.New("not audio that ffmpeg can read")
)

// conversion is what ffmpeg is to decode. The zero value is the whole file, in whatever format ffmpeg finds.
type conversion struct {
	options []string  // for the input
	stream  io.Reader // in place of the file; options then give its format
	lenient bool      // a packet that seems damaged is no error
}

// arguments returns those that come before the output's, and the name of the input among them.
func (c conversion) arguments(file *os.File) (arguments []string, input string) {
	arguments = slices.Concat(c.options, []string{
		"-nostdin", "-hide_banner", "-nostats", "-loglevel", "repeat+level+info", "-threads", "1", "-filter_threads", "1",
	})
	if !c.lenient {
		arguments = append(arguments, "-xerror")
	}
	if c.stream != nil {
		return append(arguments, "-protocol_whitelist", "pipe", "-i", "pipe:0"), "pipe:0"
	}
	input = "file:" + file.Name()
	return append(arguments, "-protocol_whitelist", "file", "-format_whitelist", demuxers, "-i", input), input
}

// timeLimit returns how long decoding a file may take, since a small one can hold much work.
func timeLimit(f *os.File) (time.Duration, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return min(baseTimeLimit+time.Duration(info.Size()/bytesPerSecond)*time.Second, maxTimeLimit), nil
}

// convert has ffmpeg turn the file into WAV. The rate is left alone, because
// ffmpeg's resampler aliases.
func (in input) convert(job conversion) (*Audio, error) {
	if in.wantsFFmpeg != nil {
		*in.wantsFFmpeg = true
		return nil, errNoFFmpeg
	}
	if !ffmpeg.IsInstalled() {
		return nil, errNoFFmpeg
	}
	limit, err := timeLimit(in.file)
	if err != nil {
		return nil, err
	}
	arguments, source := job.arguments(in.file)
	log := &report{input: source}
	command := ffmpeg.Command{Input: job.stream, Log: log, Limit: limit, Arguments: append(arguments,
		"-vn", "-sn", "-dn", "-map_metadata", "-1", "-t", strconv.Itoa(int(in.maxLength.Seconds())+2),
		"-c:a", "pcm_s24le", "-f", "wav", "pipe:1",
	)}
	if in.file.Name() == scratch.InheritedName {
		command.File = in.file
	}
	output, err := command.Start(in.ctx)
	if err != nil {
		return nil, err
	}
	wait := sync.OnceValue(func() error {
		err := output.Wait()
		if _, failed := errors.AsType[*exec.ExitError](err); err != nil && !failed {
			return err
		}
		return log.verdict(err)
	})

	audio, err := WAV(output)
	if err != nil {
		return nil, cmp.Or(wait(), err)
	}
	_, layout, _ := strings.Cut(audio.Format, ",")
	audio.Format = strings.TrimSpace(strings.ToUpper(strings.TrimPrefix(in.format.extension, "."))+" through ffmpeg") + "," + layout
	audio.stop = output.Kill
	blocks := audio.Blocks
	audio.Blocks = func(yield func([]float32, error) bool) {
		var readErr error
		var level overload
		for block, err := range blocks {
			level.add(block)
			if readErr = err; err == nil && !yield(block, nil) {
				return
			}
		}
		if err := cmp.Or(wait(), readErr, level.verdict(log.codec)); err != nil {
			yield(nil, err)
			return
		}
		audio.Fidelity = log.fidelity()
	}
	return audio, nil
}
