package config

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/ims-mrf/mrf/internal/chore"
)

const (
	maxFileSize = 64 << 20
	// pieceSize is how much text is worked on between two chances to give way.
	pieceSize = 16 << 10
)

// A digest tells one content of a file from another.
type digest [sha256.Size]byte

// A fileText is a file as UTF-8, with no byte-order mark, and \n at the end of each line.
type fileText struct {
	text   []byte
	digest digest
}

func readText(path string) (*fileText, error) {
	var size int64
	if info, err := os.Stat(path); err == nil {
		size = min(info.Size(), maxFileSize)
	}
	data := bytes.NewBuffer(make([]byte, 0, size+1))
	sum, err := copyFile(data, path)
	if err != nil {
		return nil, err
	}
	text, err := toUTF8(data.Bytes())
	return &fileText{unifyLineEnds(text), sum}, err
}

func copyFile(to io.Writer, path string) (digest, error) {
	file, err := os.Open(path)
	if err != nil {
		return digest{}, err
	}
	defer file.Close()
	hash := sha256.New()
	size, err := io.Copy(io.MultiWriter(to, hash), paced(io.LimitReader(file, maxFileSize+1)))
	if size > maxFileSize {
		err = fmt.Errorf("larger than %d MiB", maxFileSize>>20)
	}
	return digest(hash.Sum(nil)), err
}

// toUTF8 follows YAML 1.2 section 5.2: with no mark, the first character is ASCII.
func toUTF8(data []byte) ([]byte, error) {
	var order textunicode.Endianness
	switch {
	case len(data) < 2:
		return data, nil
	case data[0] == 0xFF && data[1] == 0xFE, data[1] == 0:
		order = textunicode.LittleEndian
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0:
		order = textunicode.BigEndian
	default:
		return bytes.TrimPrefix(data, []byte("\uFEFF")), nil
	}
	return io.ReadAll(transform.NewReader(paced(bytes.NewReader(data)), textunicode.UTF16(order, textunicode.UseBOM).NewDecoder()))
}

// unifyLineEnds overwrites text.
func unifyLineEnds(text []byte) []byte {
	var pace chore.Pace
	unified, afterReturn := text[:0], false
	for piece := range slices.Chunk(text, pieceSize) {
		pace.Yield()
		for _, c := range piece {
			switch {
			case c == '\r':
				unified = append(unified, '\n')
			case c != '\n' || !afterReturn:
				unified = append(unified, c)
			}
			afterReturn = c == '\r'
		}
	}
	return unified
}

// checkCharacters finds the first line that the YAML library would misread, or refuse without naming it.
func checkCharacters(text []byte) (number int, err error) {
	isControl := func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune("\t\n", r) }
	var pace chore.Pace
	for line := range bytes.Lines(text) {
		number++
		switch {
		case isPrintableASCII(line, &pace):
			continue
		case !utf8.Valid(line):
			return number, errors.New("got text in an encoding such as Shift-JIS or Latin-1, expected UTF-8 or UTF-16: save the file as UTF-8")
		case bytes.ContainsFunc(line, isControl):
			return number, errors.New("got bytes that are not text, expected UTF-8 or UTF-16")
		}
		if err := checkSyntaxCharacters(string(line)); err != nil {
			return number, err
		}
	}
	return 0, nil
}

// isPrintableASCII gives way within the line, which in JSON may be the whole file.
func isPrintableASCII(line []byte, pace *chore.Pace) bool {
	for piece := range slices.Chunk(line, pieceSize) {
		pace.Yield()
		if slices.ContainsFunc(piece, func(c byte) bool { return (c < ' ' || c > '~') && c != '\n' }) {
			return false
		}
	}
	return true
}

// pacedReader makes a chore of whatever is done with what it reads.
type pacedReader struct {
	from io.Reader
	pace chore.Pace
}

func paced(from io.Reader) io.Reader { return &pacedReader{from: from} }

func (r *pacedReader) Read(p []byte) (int, error) {
	r.pace.Yield()
	return r.from.Read(p[:min(len(p), pieceSize)])
}
