package decode

import (
	"errors"
	"io"

	"github.com/ims-mrf/mrf/prompts/internal/amr"
)

// openCORE names the decoders that, unlike ffmpeg's own, take the frames of DTX.
var openCORE = map[*amr.Codec]string{amr.Narrow: "libopencore_amrnb", amr.Wide: "libopencore_amrwb"}

// openAMR checks a file itself, and leaves only the decoding to ffmpeg.
func (in input) openAMR() (*Audio, error) {
	content, maxLength := in.whole(), in.maxLength
	tooLong := TooLong(maxLength)
	if content.Size() > int64(len(amr.Wide.Magic))+int64(amr.Wide.StoredSize(maxLength, amr.Wide.Modes().Highest())) {
		return nil, tooLong
	}
	whole := make([]byte, content.Size())
	if _, err := io.ReadFull(content, whole); err != nil {
		return nil, err
	}
	file, err := amr.Parse(whole)
	if err != nil {
		return nil, err
	}
	if file.Length > maxLength {
		return nil, tooLong
	}
	audio, err := in.convert(conversion{options: []string{"-c:a", openCORE[file.Codec]}})
	if err != nil {
		audio, err = in.openByFFmpeg()
	}
	if errors.Is(err, errNoFFmpeg) {
		err = errors.New("other codecs need ffmpeg (apt install ffmpeg libavcodec-extra)")
	}
	if err != nil {
		audio = &Audio{Rate: file.Codec.SampleRate, Blocks: func(yield func([]float32, error) bool) { yield(nil, err) }}
	}
	audio.Format, audio.AMR, audio.Promised = describe(file.Codec.Name, file.Codec.SampleRate, 1), file, file.Length
	return audio, nil
}
