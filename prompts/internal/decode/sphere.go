package decode

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// sphereHeader holds the lines of a NIST SPHERE header, each of which is a name, a type and a value.
type sphereHeader map[string]string

// number is 0 for a field that is absent or malformed.
func (h sphereHeader) number(name string) int {
	whole, _, _ := strings.Cut(h[name], ".")
	n, err := strconv.ParseUint(whole, 10, 31)
	if err != nil {
		return 0
	}
	return int(n)
}

func (in input) openSPHERE() (*Audio, error) {
	const examined = 16 << 10
	text, _, ended := strings.Cut(string(bytesAt(in.file, 0, examined)), "\nend_head")
	lines := strings.Split(text, "\n")
	if !ended || len(lines) < 2 {
		return nil, errors.New("its SPHERE header is broken or cut short")
	}
	offset, err := strconv.ParseUint(strings.TrimSpace(lines[1]), 10, 31)
	if err != nil || int(offset) < len(text) {
		return nil, errors.New("its SPHERE header is broken: it does not give its own size")
	}
	header := sphereHeader{}
	for _, line := range lines[2:] {
		if field := strings.Fields(line); len(field) == 3 {
			header[field[0]] = field[2]
		}
	}
	samples, err := header.sampleType()
	if err != nil {
		return nil, err
	}
	channels := cmp.Or(header.number("channel_count"), 1)
	if channels > maxChannels {
		return nil, tooManyChannels(channels)
	}
	stored, err := in.section(int64(offset), int64(header.number("sample_count"))*int64(channels*samples.width))
	if err != nil {
		return nil, err
	}
	return in.decodeBody("SPHERE", samples, body{stored, header.number("sample_rate"), channels})
}

func (h sphereHeader) sampleType() (*sampleType, error) {
	coding, width, order := cmp.Or(h["sample_coding"], "pcm"), cmp.Or(h.number("sample_n_bytes"), 2), h["sample_byte_format"]
	switch {
	case coding == "ulaw" || coding == "mu-law" || order == "mu-law":
		return ulaw, nil
	case coding == "alaw":
		return alaw, nil
	case coding != "pcm":
		return nil, fmt.Errorf("it is SPHERE in the coding %.40q, which is not decoded here: convert it to WAV with sph2pipe", coding)
	case width <= 4 && (width == 1 || slices.Contains([]string{"", "01", "012", "0123"}, order)):
		return linear(width, binary.LittleEndian), nil
	case width <= 4 && slices.Contains([]string{"10", "210", "3210"}, order):
		return linear(width, binary.BigEndian), nil
	}
	return nil, fmt.Errorf("it is SPHERE with samples of %d bytes in the order %.20q, which is not decoded here", width, order)
}
