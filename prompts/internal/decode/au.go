package decode

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/ims-mrf/mrf/internal/codec/g722"
)

// openAU reads Sun's format, and the little-endian one of DEC.
func (in input) openAU() (*Audio, error) {
	var header struct{ Magic, Offset, Size, Encoding, Rate, Channels uint32 }
	var order binary.ByteOrder = binary.LittleEndian
	if hasMark(in.head, ".snd") {
		order = binary.BigEndian
	}
	headerSize, err := binary.Decode(in.head, order, &header)
	if err != nil || int64(header.Offset) < int64(headerSize) {
		return nil, errors.New("its AU header is broken or cut short")
	}
	stored, err := in.section(int64(header.Offset), int64(declaredSize(uint64(header.Size))))
	if err != nil {
		return nil, err
	}
	e, b := auEncoding(header.Encoding, order), body{stored, int(header.Rate), int(header.Channels)}
	if e == g722ADPCM && b.rate == g722.Codec.ClockRate { // G.722 has one rate, whatever RTP calls it
		b.rate = g722.Rate
	}
	return in.decodeBody("AU", e, b)
}

func auEncoding(number uint32, order binary.ByteOrder) encoding {
	switch number {
	case 1:
		return ulaw
	case 2, 3, 4, 5:
		return linear(int(number)-1, order)
	case 6:
		return floating(4, order)
	case 7:
		return floating(8, order)
	case 23:
		return g726(32)
	case 24:
		return g722ADPCM
	case 25:
		return g726(24)
	case 26:
		return g726(40)
	case 27:
		return alaw
	case 0x37323632: // "7262", ffmpeg's own
		return g726(16)
	case 39: // Cisco's
		return g729
	}
	return undecodable(fmt.Sprint("AU encoding ", number))
}
