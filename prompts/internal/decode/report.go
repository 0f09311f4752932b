package decode

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// report reads what ffmpeg logs, a line at a time.
type report struct {
	input string // as ffmpeg was given it; the server's path, which no message may hold
	line  []byte

	codec     string // of the source
	complaint string // the first
	cutShort  bool
}

var (
	logLine     = regexp.MustCompile(`^(?:\[(\w+)[^]]* @ [^]]*\] )*(?:\[(\w+)\] )?(.*)`)
	audioStream = regexp.MustCompile(`^ +Stream #0:\d+\S* -> #0:0 \((\w+)`)
	// ffmpeg does not always fail when it has logged one of these.
	endedEarly = regexp.MustCompile(`partial file|File ended prematurely|moov atom not found`)
)

func (r *report) Write(p []byte) (int, error) {
	const limit = 8192 // more than a path and a message
	for part := range bytes.Lines(p) {
		r.line = append(r.line, part[:min(len(part), limit-len(r.line))]...)
		if bytes.HasSuffix(part, []byte("\n")) {
			r.endLine()
		}
	}
	return len(p), nil
}

func (r *report) endLine() {
	parts := logLine.FindStringSubmatch(string(r.line))
	origin, level, text := parts[1], parts[2], parts[3]
	r.line = r.line[:0]
	if level == "info" || level == "warning" {
		if stream := audioStream.FindStringSubmatch(text); stream != nil {
			r.codec = stream[1]
		}
		return
	}
	r.cutShort = r.cutShort || endedEarly.MatchString(text)
	r.complaint = cmp.Or(r.complaint, r.reword(origin, text))
}

func (r *report) reword(origin, text string) string {
	switch {
	case !strings.Contains(text, "not on whitelist"):
	case slices.Contains([]string{"hls", "concat", "dash", "imf", "sdp"}, origin):
		return "it is a playlist"
	default:
		return fmt.Sprintf("it looks like the format %q, which is not accepted: convert it to WAV", origin)
	}
	text = strings.NewReplacer(r.input+": ", "", r.input, "the file").Replace(text)
	// ffmpeg rewrites control characters, so a path may have come through.
	text, _, _ = strings.Cut(text, "file:")
	return fmt.Sprintf("%.200s", strings.TrimSpace(text))
}

// verdict returns why the file is refused, if it is. exit is how ffmpeg ended.
func (r *report) verdict(exit error) error {
	r.endLine()
	switch {
	case r.cutShort:
		return errors.New("it is cut short: it ends before the audio or the index that its header promises")
	case exit == nil:
		return nil
	case r.codec != "":
		return fmt.Errorf("it is damaged or cut short: ffmpeg says %q", cmp.Or(r.complaint, exit.Error()))
	}
	return fmt.Errorf("it is %w: %s", errUnreadable, cmp.Or(r.complaint, exit.Error()))
}

// fidelity classes the source by ffmpeg's name for its codec.
func (r *report) fidelity() Fidelity {
	switch r.codec {
	case "pcm_mulaw", "pcm_alaw":
		return Companded
	case "pcm_u8", "pcm_s8":
		return EightBit
	case "flac", "alac", "wavpack", "tta", "wmalossless":
		return Lossless
	case "gsm", "gsm_ms", "amr_nb", "amr_wb", "g723_1", "g729", "ilbc", "speex", "truespeech":
		return Vocoded
	}
	if strings.HasPrefix(r.codec, "pcm_") {
		return Lossless
	}
	return Lossy
}

// overload counts the samples that are not silent, and those of them that ffmpeg has cut off at full scale.
type overload struct{ sounding, clipped int }

func (o *overload) add(block []float32) {
	const fullScale = 0.9999
	for _, sample := range block {
		if sample != 0 {
			o.sounding++
		}
		if max(sample, -sample) > fullScale {
			o.clipped++
		}
	}
}

// verdict refuses the 64-bit CAF and Wave64 of sox, in which full scale is 2^31 and not 1.
func (o *overload) verdict(codec string) error {
	if strings.HasPrefix(codec, "pcm_f64") && o.clipped > o.sounding*9/10 {
		return errors.New("its floating-point samples are far beyond full scale: convert it to WAV with the program that wrote it")
	}
	return nil
}
