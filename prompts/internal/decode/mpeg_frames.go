package decode

import (
	"bytes"
	"encoding/binary"
)

const (
	frameHeaderSize = 10 // enough bytes to tell the size of a frame or a tag
	id3v1Size       = 128
	maxGap          = 64 << 10 // bytes that are searched for the next frame
)

var (
	mpegRates = [3]int{44100, 48000, 32000}
	// In kbit/s: MPEG-1 layer II, MPEG-1 layer III, and both layers of the later versions.
	mpegBitRates = [3][15]int{
		{0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384},
		{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},
		{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
	}
)

// mpegFrameSize is 0 unless b begins a frame of layer II or III (ISO/IEC 11172-3 §2.4.1.3).
func mpegFrameSize(b []byte) int64 {
	const mpeg25, mpeg2, mpeg1, layer3, layer2 = 0, 2, 3, 1, 2
	if len(b) < 4 || b[0] != 0xFF || b[1]>>5 != 7 {
		return 0
	}
	version, layer, bitRate, rate, padding := b[1]>>3&3, b[1]>>1&3, b[2]>>4, b[2]>>2&3, int(b[2]>>1&1)
	if version == 1 || layer != layer2 && layer != layer3 || bitRate == 0 || bitRate == 15 || rate == 3 {
		return 0
	}
	hz, samples, row := mpegRates[rate], 1152, 2
	switch version {
	case mpeg1:
		row = int(layer2 - layer)
	case mpeg2:
		hz /= 2
	case mpeg25:
		hz /= 4
	}
	if layer == layer3 && version != mpeg1 {
		samples /= 2
	}
	return int64(samples/8*mpegBitRates[row][bitRate]*1000/hz + padding)
}

// adtsFrameSize is 0 unless b begins a frame of AAC.
func adtsFrameSize(b []byte) int64 {
	const header = 7
	if len(b) < header || b[0] != 0xFF || b[1]&0xF6 != 0xF0 || b[2]>>2&0xF > 12 {
		return 0
	}
	if size := int64(b[3]&3)<<11 | int64(b[4])<<3 | int64(b[5]>>5); size > header {
		return size
	}
	return 0
}

// tagSize is 0 unless b begins an ID3 tag.
func tagSize(b []byte) int64 {
	const hasFooter = 0x10
	switch {
	case hasMark(b, "TAG"):
		return id3v1Size
	case !hasMark(b, "ID3???????") || b[3] < 2 || b[3] > 4: // its version
		return 0
	}
	size := frameHeaderSize + (int64(b[6])<<21 | int64(b[7])<<14 | int64(b[8])<<7 | int64(b[9]))
	if b[5]&hasFooter != 0 {
		size += frameHeaderSize
	}
	return size
}

// promisedFrames reads the count in a Xing header, which stands in the first frame. It is 0 without one.
func promisedFrames(frame []byte) uint64 {
	const hasCount = 1
	for _, name := range []string{"Xing", "Info"} {
		if _, fields, ok := bytes.Cut(frame, []byte(name+"\x00\x00\x00")); ok && len(fields) >= 5 && fields[0]&hasCount != 0 {
			return uint64(binary.BigEndian.Uint32(fields[1:]))
		}
	}
	return 0
}
