package decode

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/ims-mrf/mrf/prompts/internal/amr"
)

// mark is the bytes that begin a kind of file. A question mark stands for any byte.
type mark string

func hasMark(b []byte, marks ...mark) bool {
	return slices.ContainsFunc(marks, func(m mark) bool {
		if len(b) < len(m) {
			return false
		}
		for i := range len(m) {
			if m[i] != '?' && m[i] != b[i] {
				return false
			}
		}
		return true
	})
}

// containers are the files that a header describes.
var containers = []struct {
	// marks are long enough that no headerless audio begins so by chance.
	marks []mark
	// magic is enough in a file that is not named as headerless, so that a broken header is called that.
	magic mark
	open  func(input) (*Audio, error)
}{
	{[]mark{"RIFF????WAVE", "RIFX????WAVE", "RF64????WAVE", "BW64????WAVE"}, "", input.openWAV},
	{[]mark{"fLaC?\x00\x00\x22"}, "fLaC", func(in input) (*Audio, error) { return FLAC(in.whole()) }},
	{[]mark{"#!AMR\n", "#!AMR-WB\n", "#!AMR_MC", "#!AMR-WB_MC"}, amr.Signature, input.openAMR},
	{[]mark{".snd\x00???????\x00\x00\x00", "dns.???\x00?????\x00\x00\x00", "\x00ds.???\x00?????\x00\x00\x00"}, ".snd", input.openAU},
	{[]mark{"NIST_1A\n"}, "", input.openSPHERE},
	{[]mark{"FORM????AIFF", "FORM????AIFC"}, "", input.openAIFF},
	{[]mark{"caff\x00\x01\x00\x00"}, "", input.openCAF},
	{[]mark{"riff\x2e\x91\xcf\x11"}, "", input.openWave64},
	{[]mark{"OggS\x00\x02"}, "", input.openOgg},
	{[]mark{"ID3\x02\x00", "ID3\x03\x00", "ID3\x04\x00"}, "", input.openMP3},
	{[]mark{
		"\x00\x00??ftyp", "\x1a\x45\xdf\xa3", "\x30\x26\xb2\x75\x8e\x66\xcf\x11", // MP4, Matroska and ASF
		"RIFF????AVI ", "FORM????8SVX", "Creative Voice", "wvpk???\x00", ".SoX??\x00\x00", "#!iLBC", "FLV\x01?\x00\x00\x00\x09", // which ffmpeg names
	}, "", input.openByFFmpeg},
}

// openByFFmpeg leaves both the format and its checking to ffmpeg.
func (in input) openByFFmpeg() (*Audio, error) { return in.convert(conversion{}) }

// convertSized finds a half-copied file before ffmpeg, which may accept it. An end of 0 is unknown,
// and ffmpeg then takes the last packet for a damaged one.
func (in input) convertSized(end uint64) (*Audio, error) {
	// Some writers leave out the last chunk's byte of padding.
	if end > uint64(in.size)+1 {
		return nil, cutShort(end, uint64(in.size), "bytes")
	}
	return in.convert(conversion{lenient: end == 0})
}

func (in input) openAIFF() (*Audio, error) {
	const header = 8
	size := uint64(binary.BigEndian.Uint32(in.head[4:]))
	switch swapped := int64(binary.LittleEndian.Uint32(in.head[4:])); {
	case size == 0:
		return nil, errors.New("its AIFF header was never finished, as in a file that was written to a pipe")
	case int64(size)+header != in.size && (swapped+header == in.size || swapped+header == in.size-1):
		return nil, errors.New("its AIFF header is little-endian, which AIFF does not allow")
	case declaredSize(size) == 0:
		return in.convertSized(0)
	}
	return in.convertSized(size + header)
}

func (in input) openWave64() (*Audio, error) {
	const sizeAt, implausible = 16, 1 << 48
	if len(in.head) < sizeAt+8 {
		return nil, errors.New("its Wave64 header is cut short")
	}
	if size := binary.LittleEndian.Uint64(in.head[sizeAt:]); size > 0 && size < implausible {
		return in.convertSized(size)
	}
	return nil, errors.New("its Wave64 header was never finished, as in a file that was written to a pipe")
}

func (in input) openCAF() (*Audio, error) {
	const fileHeader, chunkHeader, editCount = 8, 12, 4
	end := uint64(fileHeader)
	for range maxChunks {
		chunk := bytesAt(in.file, int64(end), chunkHeader)
		if len(chunk) < chunkHeader {
			break
		}
		size := int64(binary.BigEndian.Uint64(chunk[4:]))
		if size < 0 {
			return in.convertSized(0)
		}
		if end += chunkHeader + uint64(size); !hasMark(chunk, "data") {
			continue
		}
		if size <= editCount {
			return nil, errors.New("its CAF header gives no audio, as in a file that was written to a pipe")
		}
		break
	}
	return in.convertSized(end)
}

// openOgg finds a file that ends within a page (RFC 3533 §6).
func (in input) openOgg() (*Audio, error) {
	const header, maxSegments = 27, 255
	for offset := int64(0); ; {
		page := bytesAt(in.file, offset, header+maxSegments)
		if !hasMark(page, "OggS") {
			return in.openByFFmpeg()
		}
		if offset += header; len(page) >= header {
			segments := int(page[header-1])
			offset += int64(segments)
			for _, size := range page[header:min(len(page), header+segments)] {
				offset += int64(size)
			}
		}
		if offset > in.size {
			return nil, errors.New("it is cut short: it ends in the middle of an Ogg page")
		}
	}
}
