package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"
	textunicode "golang.org/x/text/encoding/unicode"
)

const maxFileSize = 64 << 20

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// parseFile returns the file's one YAML document, or nil if it holds none or
// cannot be read.
func (d *decoder) parseFile(path string) *yaml.Node {
	d.source = source{name: path, dir: filepath.Dir(path)}
	text, err := readText(path)
	if err != nil {
		d.reportf(place{source: path}, "cannot read the configuration: %w", withoutPath(err))
		return nil
	}
	text = []byte(lineEnds.Replace(string(text)))
	if line, err := checkCharacters(text); err != nil {
		d.reportf(place{source: path, line: line}, "%w", err)
		return nil
	}
	var root *yaml.Node
	for documents := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		switch err := documents.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root
		case err != nil:
			d.syntaxError(text, err)
			return nil
		case len(document.Content) == 0 || isNull(document.Content[0]):
		case root != nil:
			d.reportf(d.at("", &document), "got a second YAML document, expected one: remove the ---")
			return root
		default:
			root = document.Content[0]
		}
	}
}

// readText returns a file as UTF-8 with no byte-order mark.
func readText(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("larger than %d MiB", maxFileSize>>20)
	}
	// YAML 1.2 section 5.2: with no mark, the first character is ASCII.
	switch {
	case len(data) < 2:
		return data, nil
	case data[0] == 0xFF && data[1] == 0xFE, data[1] == 0:
		return textunicode.UTF16(textunicode.LittleEndian, textunicode.UseBOM).NewDecoder().Bytes(data)
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0:
		return textunicode.UTF16(textunicode.BigEndian, textunicode.UseBOM).NewDecoder().Bytes(data)
	default:
		return bytes.TrimPrefix(data, []byte("\uFEFF")), nil
	}
}

// checkCharacters finds the first line that the YAML library would misread, or refuse without naming it.
func checkCharacters(text []byte) (number int, err error) {
	isControl := func(r rune) bool { return unicode.IsControl(r) && !strings.ContainsRune("\t\n", r) }
	for line := range strings.Lines(string(text)) {
		number++
		switch {
		case !utf8.ValidString(line):
			return number, errors.New("got text in an encoding such as Shift-JIS or Latin-1, expected UTF-8 or UTF-16: save the file as UTF-8")
		case strings.ContainsFunc(line, isControl):
			return number, errors.New("got bytes that are not text, expected UTF-8 or UTF-16")
		}
		if err := checkSyntaxCharacters(line); err != nil {
			return number, err
		}
	}
	return 0, nil
}

func (d *decoder) syntaxError(text []byte, err error) {
	at := place{source: d.source.name}
	syntax, ok := errors.AsType[*yaml.LoadError](err)
	if !ok {
		d.reportf(at, "not valid YAML: %w", err)
		return
	}
	at.line = syntax.Mark.Line
	message := syntax.Message
	if start := syntax.ContextMark.Line; start > 0 && start != at.line {
		message += fmt.Sprintf(" (%s from line %d)", syntax.ContextMsg, start)
	}
	switch line := lineOf(text, at.line); {
	case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
		message = "got a tab, expected indentation with spaces"
	case strings.HasPrefix(line, "```"):
		message = "got a Markdown fence, expected only the lines inside it"
	case strings.Contains(line, ": *") || strings.Contains(line, "- *"):
		message += "; put a value that begins with * in quotes"
	case strings.Contains(line, "]:"):
		message += "; put an IPv6 address in quotes"
	}
	d.reportf(at, "not valid YAML: %s", message)
}

func lineOf(text []byte, number int) string {
	for line := range bytes.Lines(text) {
		if number--; number == 0 {
			return string(line)
		}
	}
	return ""
}

// withoutPath returns the bare cause, for a message that names the path itself.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}
