package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Encoding is that of a file's text. The zero value is UTF-8. A byte-order mark overrides any.
type Encoding struct{ of encoding.Encoding }

// ShiftJIS is the one encoding that Detect infers from the look of the text, and not from its form.
var ShiftJIS = Encoding{japanese.ShiftJIS}

// EncodingNamed takes the labels of the WHATWG Encoding Standard, and the name that Japanese Windows uses.
func EncodingNamed(name string) (Encoding, error) {
	if strings.EqualFold(name, "cp932") {
		return ShiftJIS, nil
	}
	found, err := htmlindex.Get(name)
	if err != nil {
		return Encoding{}, fmt.Errorf("got %.40q, expected an encoding such as utf-8, shift_jis, euc-jp, windows-1252 or utf-16le", name)
	}
	return Encoding{found}, nil
}

// decoder gives U+FFFD for what it cannot decode.
func (e Encoding) decoder() transform.Transformer {
	if e.of == nil {
		e.of = unicode.UTF8
	}
	return unicode.BOMOverride(e.of.NewDecoder())
}

// foreignForms are how the files begin that are sent in place of a CSV file.
var foreignForms = []struct{ start, name string }{
	{"PK\x03\x04", "a workbook (.xlsx or .ods) or a ZIP archive"},
	{"\xD0\xCF\x11\xE0", "an Excel workbook (.xls)"},
	{"\x1F\x8B", "compressed with gzip"},
	{"%PDF-", "a PDF document"},
	{"\xFF\xFE\x00\x00", "in UTF-32"},
	{"\x00\x00\xFE\xFF", "in UTF-32"},
}

// Detect reads a file from its start, and returns UTF-8 unless it is sure of another encoding.
// The cells that are not UTF-8 after all are then reported one by one, by [Text].
// The charset that came with the file is the last resort, as clients send one by habit.
func Detect(file io.ReadSeeker, charset string) (Encoding, error) {
	head, err := io.ReadAll(io.LimitReader(file, 4<<10))
	if err != nil {
		return Encoding{}, err
	}
	for _, form := range foreignForms {
		if bytes.HasPrefix(head, []byte(form.start)) {
			return Encoding{}, &Error{Cause: "the file is " + form.name + `; save it as "CSV UTF-8"`}
		}
	}
	if order, is := utf16Order(head); is {
		return Encoding{unicode.UTF16(order, unicode.IgnoreBOM)}, nil
	}
	if is, err := isUTF8(file); is || err != nil || bytes.HasPrefix(head, []byte(byteOrderMark)) {
		return Encoding{}, err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return Encoding{}, err
	}
	if is, err := isShiftJIS(bufio.NewReader(file)); is || err != nil {
		return ShiftJIS, err
	}
	named, _ := EncodingNamed(charset) // or else UTF-8
	return named, nil
}

// utf16Order goes by the zeros of the ASCII characters, of which a header is made.
func utf16Order(head []byte) (order unicode.Endianness, isUTF16 bool) {
	var zeros [2]int
	for i := 0; i+1 < len(head); i += 2 {
		switch first, second := head[i], head[i+1]; {
		case first == 0 && second != 0:
			zeros[0]++
		case first != 0 && second == 0:
			zeros[1]++
		}
	}
	if order = unicode.LittleEndian; zeros[0] > zeros[1] {
		order = unicode.BigEndian
	}
	return order, max(zeros[0], zeros[1]) > len(head)/8
}

func isUTF8(file io.ReadSeeker) (bool, error) {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return false, err
	}
	_, err := io.Copy(io.Discard, transform.NewReader(file, encoding.UTF8Validator))
	if errors.Is(err, encoding.ErrInvalidUTF8) {
		return false, nil
	}
	return err == nil, err
}

// isShiftJIS asks for more than well-formed pairs, which EUC-JP and "cafés" in Windows-1252 are too.
// There must be a kana or a common kanji, whose first bytes those seldom have, and not within a Latin word.
func isShiftJIS(file io.ByteReader) (bool, error) {
	const other, letter, kanji = 0, 1, 2
	var before, middle int
	var found bool
	for {
		c, err := file.ReadByte()
		kind := other
		switch {
		case 'a' <= c|0x20 && c|0x20 <= 'z':
			kind = letter
		case c == 0x80 || c == 0xA0 || c > 0xFC:
			return false, nil
		case 0x81 <= c && c <= 0x9F || c >= 0xE0:
			if second, _ := file.ReadByte(); second < 0x40 || second == 0x7F || second > 0xFC {
				return false, nil
			}
			if c <= 0x9F {
				kind = kanji
			}
		}
		found = found || middle == kanji && (kind == kanji || before != letter && kind != letter)
		before, middle = middle, kind
		if errors.Is(err, io.EOF) {
			return found, nil
		} else if err != nil {
			return false, err
		}
	}
}
