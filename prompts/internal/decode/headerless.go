package decode

import (
	"fmt"
	"io"
	"strings"

	"github.com/ims-mrf/mrf/internal/codec"
)

// openHeaderless reads a file as its name says.
func (in input) openHeaderless() (*Audio, error) {
	if kind := in.foreignKind(); kind != "" {
		return nil, fmt.Errorf("it is %s, not audio", kind)
	}
	e, warning, err := in.chooseEncoding()
	if err != nil {
		return nil, err
	}
	format := in.format
	audio, err := in.decodeBody("headerless", e, body{in.whole(), format.rate, format.channels})
	if err != nil {
		return nil, err
	}
	if audio.Promised > in.maxLength {
		return nil, TooLong(in.maxLength)
	}
	if warning != "" {
		audio.Warnings = append(audio.Warnings, warning)
	}
	if audio.RateAssumed = format.assumed; format.assumed {
		audio.Format = strings.Replace(audio.Format, " Hz", " Hz (assumed)", 1)
	}
	if row, ok := g711Rows[e]; ok && format.rate == codec.Of(row).SampleRate && format.channels == 1 {
		audio.Encoded, audio.EncodedIn, audio.ReadyMade = make([]byte, in.size), row, format.readyMade
		if _, err := io.ReadFull(in.whole(), audio.Encoded); err != nil {
			return nil, err
		}
	}
	return audio, nil
}

var g711Rows = map[encoding]uint8{ulaw: codec.PCMU, alaw: codec.PCMA}
