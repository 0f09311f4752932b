package decode

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// foreignMarks begin files that are not audio. Each is long enough that no audio begins so by chance.
var foreignMarks = []struct {
	kind  string
	marks []mark
}{
	{"a PNG image", []mark{"\x89PNG\r\n\x1a\n"}},
	{"a JPEG image", []mark{
		"\xff\xd8\xff???JFIF", "\xff\xd8\xff???Exif", "\xff\xd8\xff???Adobe", "\xff\xd8\xff???ICC_", "\xff\xd8\xff???http",
		"\xff\xd8\xff???Photoshop", "\xff\xd8\xff\xdb\x00", "\xff\xd8\xff\xfe\x00",
	}},
	{"a GIF image", []mark{"GIF87a", "GIF89a"}},
	{"a BMP image", []mark{"BM????\x00\x00\x00\x00??\x00\x00?\x00\x00\x00????????\x01\x00"}},
	{"a TIFF image", []mark{"II*\x00", "MM\x00*"}},
	{"a WebP image", []mark{"RIFF????WEBP"}},
	{"a PDF document", []mark{"%PDF-"}},
	{"an Office document", []mark{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"}},
	{"a ZIP archive", []mark{"PK\x03\x04?\x00", "PK\x05\x06\x00\x00"}},
	{"a gzip archive", []mark{"\x1f\x8b\x08\x00", "\x1f\x8b\x08\x08"}},
	{"a bzip2 archive", []mark{"BZh?1AY&SY"}},
	{"an xz archive", []mark{"\xfd7zXZ\x00"}},
	{"a Zstandard archive", []mark{"\x28\xb5\x2f\xfd"}},
	{"a 7-Zip archive", []mark{"7z\xbc\xaf\x27\x1c"}},
	{"a RAR archive", []mark{"Rar!\x1a\x07"}},
	{"a tar archive", []mark{mark(bytes.Repeat([]byte("?"), 257)) + "ustar"}},
	{"a software package", []mark{"!<arch>\n", "\xed\xab\xee\xdb\x03\x00"}},
	{"an executable program", []mark{
		"\x7fELF??\x01", "MZ\x90\x00\x03\x00", "MZP\x00\x02\x00", "MZx\x00\x01\x00", "\xcf\xfa\xed\xfe?\x00\x00\x01", "\xca\xfe\xba\xbe\x00\x00",
	}},
	{"an SQLite database", []mark{"SQLite format 3"}},
	{"a packet capture", []mark{"\xd4\xc3\xb2\xa1\x02\x00", "\xa1\xb2\xc3\xd4\x00\x02", "\n\r\r\n????\x4d\x3c\x2b\x1a"}},
	{"a MIDI score", []mark{"MThd\x00\x00\x00\x06"}},
	{"a Windows shortcut", []mark{"L\x00\x00\x00\x01\x14\x02\x00"}},
	{"macOS metadata", []mark{"\x00\x05\x16\x07\x00\x02\x00\x00", "book\x00\x00\x00\x00mark"}},
}

// textMarks begin kinds of text, in lower case.
var textMarks = []struct {
	kind  string
	marks []mark
}{
	{"a Git LFS pointer (run git lfs pull)", []mark{"version https://git-lfs"}},
	{"an HTML page", []mark{"<!doctype html", "<html", "<head", "<body"}},
	{"an XML document", []mark{"<?xml", "<svg"}},
	{"a playlist", []mark{"#extm3u", "ffconcat", "[playlist]"}},
	{"JSON text", []mark{`{"`, `[{"`}},
}

// foreignKind says what the file is if it is plainly not audio, and is otherwise empty.
func (in input) foreignKind() string {
	const examined = 64 << 10
	start := bytesAt(in.file, 0, int(min(in.size, examined)))
	for _, row := range foreignMarks {
		if hasMark(start, row.marks...) {
			return row.kind
		}
	}
	return textKind(start)
}

func textKind(b []byte) string {
	if hasMark(b, "\xff\xfe?\x00", "\xfe\xff\x00") {
		b, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(b) // it replaces what it cannot decode
	}
	b = bytes.TrimPrefix(b, []byte("\ufeff"))
	if slices.ContainsFunc(b, func(c byte) bool { return c < ' ' && !isSpace(c) || c == 0x7F }) {
		return ""
	}
	// Half of the samples of a wave have their top bit set, and not in the patterns of UTF-8.
	invalid := len(b) - len(bytes.ToValidUTF8(b, nil))
	if invalid > len(b)/8 {
		return ""
	}
	opening := bytes.ToLower(bytes.TrimSpace(b[:min(len(b), 512)]))
	for _, row := range textMarks {
		if hasMark(opening, row.marks...) {
			return row.kind
		}
	}
	// Silence in G.711 can be all letters, but has few of them and no spaces.
	const fewest, base64 = 5, 60
	if count := distinct(b); count >= fewest && slices.ContainsFunc(b, isSpace) || invalid < utf8.UTFMax && count >= base64 {
		return "text"
	}
	return ""
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\n' || c == '\r' }
