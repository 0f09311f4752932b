package decode

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// maxChunks is more than come before the audio of any real file.
const maxChunks = 1000

// Format tags of WAV.
const (
	tagPCM        = 0x0001
	tagFloat      = 0x0003
	tagALaw       = 0x0006
	tagMuLaw      = 0x0007
	tagGSM        = 0x0031
	tagCiscoG729  = 5339
	tagExtensible = 0xFFFE
)

// waveFormat is the fixed part of the fmt chunk.
type waveFormat struct {
	Tag, Channels      uint16
	Rate, ByteRate     uint32
	BlockSize, BitSize uint16
}

// riff is the header of a WAV file that the library does not read: a big-endian or a compressed one.
type riff struct {
	waveFormat
	order  binary.ByteOrder
	extra  []byte // the rest of the fmt chunk
	offset int64  // of the audio
	size   int64  // 0 if the writer did not know it
}

var errWAVHeader = errors.New("its WAV header is broken or cut short")

func (in input) readRIFF() (*riff, error) {
	const fileHeader, chunkHeader, maxFormatSize = 12, 8, 1 << 16
	r := &riff{order: binary.LittleEndian, offset: fileHeader}
	if hasMark(in.head, "RIFX") {
		r.order = binary.BigEndian
	}
	for range maxChunks {
		chunk := bytesAt(in.file, r.offset, chunkHeader)
		if len(chunk) < chunkHeader {
			break
		}
		size := int64(r.order.Uint32(chunk[4:]))
		r.offset += chunkHeader
		switch string(chunk[:4]) {
		case "fmt ":
			format := bytesAt(in.file, r.offset, int(min(size, maxFormatSize)))
			n, err := binary.Decode(format, r.order, &r.waveFormat)
			if err != nil {
				return nil, errWAVHeader
			}
			r.extra = format[n:]
		case "data":
			if r.BlockSize == 0 && r.Channels == 0 {
				return nil, errWAVHeader
			}
			r.size = int64(declaredSize(uint64(size)))
			return r, nil
		}
		// Not every writer pads a chunk to an even size.
		if r.offset += size; size%2 == 1 && !isChunkName(bytesAt(in.file, r.offset, 4)) {
			r.offset++
		}
	}
	return nil, errWAVHeader
}

func isChunkName(b []byte) bool {
	return len(b) == 4 && !slices.ContainsFunc(b, func(c byte) bool { return c < ' ' || c > '~' })
}

// stored returns the audio without a byte of padding, which sox and Asterisk count as part of it.
func (r *riff) stored(in input) (*io.SectionReader, error) {
	block, size := max(int64(r.BlockSize), 1), r.size
	if size == 0 {
		size = in.size - r.offset
	}
	if size%block == 1 && size > 1 {
		size--
	}
	return in.section(r.offset, size)
}

// encoding is nil for one that is left to ffmpeg.
func (r *riff) encoding() encoding {
	const subformatAt = 8
	tag, width := r.Tag, int(r.BlockSize/max(r.Channels, 1))
	if tag == tagExtensible && len(r.extra) >= subformatAt+4 {
		// In a big-endian file, sox swaps the subformat's first 16 bits and others its first 32.
		tag = r.order.Uint16(r.extra[subformatAt:]) | r.order.Uint16(r.extra[subformatAt+2:])
	}
	switch {
	case tag == tagPCM && width == 1:
		return unsigned8
	case tag == tagPCM && width >= 2 && width <= 4:
		return linear(width, r.order)
	case tag == tagFloat && (width == 4 || width == 8):
		return floating(width, r.order)
	case tag == tagALaw:
		return alaw
	case tag == tagMuLaw:
		return ulaw
	case tag == tagCiscoG729:
		return g729
	case r.order == binary.BigEndian && (tag == tagPCM || tag == tagFloat):
		return undecodable(fmt.Sprintf("big-endian WAV of %d bits", r.BitSize))
	}
	return nil
}

func (r *riff) open(in input) (*Audio, error) {
	stored, err := r.stored(in)
	if err != nil {
		return nil, err
	}
	if e := r.encoding(); e != nil {
		return in.decodeBody("WAV", e, body{stored, int(r.Rate), int(r.Channels)})
	}
	if rest := stored.Size() % max(int64(r.BlockSize), 1); r.Tag == tagGSM && rest != 0 {
		if r.size == 0 {
			return nil, errPartOfFrame
		}
		stored = io.NewSectionReader(stored, 0, stored.Size()-rest) // the header vouches that no more is to come
	}
	return in.convert(conversion{options: []string{"-f", "wav"}, stream: io.MultiReader(bytes.NewReader(r.plainHeader(stored.Size())), stored)})
}

// plainHeader returns a little-endian header with the true size, of which ffmpeg cannot complain.
func (r *riff) plainHeader(dataSize int64) []byte {
	order := binary.LittleEndian
	format, _ := binary.Append(nil, order, r.waveFormat) // it has a fixed size
	for word := range slices.Chunk(r.extra, 2) {
		format = order.AppendUint16(format, r.order.Uint16(append(word, 0)))
	}
	chunks := append(order.AppendUint32([]byte("WAVEfmt "), uint32(len(format))), format...)
	chunks = order.AppendUint32(append(chunks, "data"...), uint32(dataSize))
	return append(order.AppendUint32([]byte("RIFF"), uint32(int64(len(chunks))+dataSize)), chunks...)
}

// leftOver returns a warning if the file goes on past the audio with something that is no chunk or tag.
func (r *riff) leftOver(in input) []string {
	const slack = 1024
	end := r.offset + r.size
	if r.size == 0 || in.size-end < slack {
		return nil
	}
	next := bytesAt(in.file, end, 9)
	for _, chunk := range [][]byte{next, next[min(len(next), 1):]} {
		if hasMark(chunk, "ID3") || len(chunk) >= 8 && isChunkName(chunk[:4]) && end+int64(r.order.Uint32(chunk[4:])) <= in.size && !hasMark(chunk, "RIF") {
			return nil
		}
	}
	return []string{fmt.Sprintf("its header leaves out its last %d bytes, which are not played", in.size-end)}
}
