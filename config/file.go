package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/ims-mrf/mrf/internal/chore"
)

// A parsedFile is all that follows from the text of a file alone.
type parsedFile struct {
	source source
	digest digest
	root   *yaml.Node // nil if there is no document, or it is not valid YAML
	syntax mistakes

	list         *yaml.Node // of the rules, which have been taken out of it; or nil
	rules        []Rule
	ruleMistakes mistakes
	scheduleUses []scheduleUse
}

func parseFile(path string, content *fileText) *parsedFile {
	f := &parsedFile{source: source{name: path, dir: filepath.Dir(path)}, digest: content.digest}
	if line, err := checkCharacters(content.text); err != nil {
		f.syntax.reportf(place{source: path, line: line}, "%w", err)
	} else if !f.parseStreaming(content.text) {
		f.parse(content.text, bytes.NewReader(content.text))
	}
	return f
}

// parseStreaming reports false if it did not find the rules.
func (f *parsedFile) parseStreaming(text []byte) bool {
	at, found := findRules(text)
	if !found {
		return false
	}
	stream := streamRules(text, at, newRuleReader(f.source))
	if f.parse(text, stream, yaml.WithPlugin(stream)); f.root == nil {
		return true
	}
	if stream.list == nil || stream.list != valueOf(f.root, "rules") {
		return false
	}
	stream.rules.take(stream.list)
	f.list, f.rules, f.ruleMistakes = stream.list, stream.rules.all(), stream.rules.mistakes
	f.scheduleUses = stream.rules.scheduleUses
	return true
}

// parse finds the one YAML document of a text, which it reads from input.
func (f *parsedFile) parse(text []byte, input io.Reader, options ...yaml.Option) {
	d := &decoder{source: f.source}
	f.root = d.parseDocument(text, input, yaml.Options(options...))
	f.syntax = d.mistakes
}

func (d *decoder) parseDocument(text []byte, input io.Reader, option yaml.Option) (root *yaml.Node) {
	documents, err := yaml.NewLoader(paced(input), yaml.WithV3Defaults(), option)
	if err != nil {
		d.syntaxError(text, err)
		return nil
	}
	for {
		var document yaml.Node
		switch err := documents.Load(&document); {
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

// readFile lays a file over c.
func (d *decoder) readFile(c *Config, f *parsedFile) {
	d.source, d.file = f.source, f
	d.include(f.syntax)
	if f.root != nil {
		schema.read(d, "", f.root, c)
	}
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
	case strings.Contains(line, ": !"):
		message += "; put a value that begins with ! in quotes"
	case strings.Contains(line, "]:"):
		message += "; put an IPv6 address in quotes"
	}
	d.reportf(at, "not valid YAML: %s", message)
}

func lineOf(text []byte, number int) string {
	var pace chore.Pace
	for line := range bytes.Lines(text) {
		pace.Yield()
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
