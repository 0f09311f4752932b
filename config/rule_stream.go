package config

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/ims-mrf/mrf/internal/chore"
)

// A syntax tree is tens of times the size of its text, and the YAML library gives out only whole
// documents. But it tells a plugin of each anchored node as soon as that begins. So the list of
// rules is given an anchor, and whenever the parser asks for more text, the items that it has
// finished are read and taken out of the tree.

const rulesAnchor = "mrf-list-of-rules"

// rulesKey matches the key, in YAML or JSON, and the first character of a list. It can be misled.
var rulesKey = regexp.MustCompile(`(?m)(^rules:|"rules" *:)(?:\s+(?:#.*\n\s*)*)?(?:(-)\s|\[)`)

// A listPlace is where a text seems to have its list of rules.
type listPlace struct {
	afterKey int
	isBlock  bool // with "- " before each item, and not in brackets
}

func findRules(text []byte) (at listPlace, found bool) {
	match := rulesKey.FindReaderSubmatchIndex(bufio.NewReaderSize(paced(bytes.NewReader(text)), 512))
	if match == nil {
		return at, false
	}
	at = listPlace{afterKey: match[3], isBlock: match[4] >= 0}
	// Only in JSON may a key touch its value.
	touches := text[at.afterKey] == '[' || text[at.afterKey] == '-'
	return at, !touches || isJSON(text) && text[match[2]] == '"' && !at.isBlock
}

func isJSON(text []byte) bool {
	return bytes.HasPrefix(text, []byte("{")) && bytes.HasSuffix(bytes.TrimSpace(text), []byte("}"))
}

// withoutRules returns what is left of a text when what seems to be its rules is cut out.
func withoutRules(text []byte) []byte {
	at, found := findRules(text)
	if !found {
		return text
	}
	length := flowLength
	if at.isBlock {
		length = blockLength
	}
	return bytes.Join([][]byte{text[:at.afterKey], text[at.afterKey+length(text[at.afterKey:]):]}, []byte(" []\n"))
}

// blockLength measures up to the next key at the left margin.
func blockLength(text []byte) (length int) {
	var pace chore.Pace
	for line := range bytes.Lines(text) {
		pace.Yield()
		if !bytes.ContainsAny(line[:1], " \t\n#-") {
			break
		}
		length += len(line)
	}
	return length
}

// flowLength measures up to the bracket that closes the first.
func flowLength(text []byte) int {
	var pace chore.Pace
	depth := 0
	for i, c := range text {
		if i%pieceSize == 0 {
			pace.Yield()
		}
		switch c {
		case '[':
			depth++
		case ']':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return len(text)
}

// A ruleStream is both the parser's input and its table of anchors.
type ruleStream struct {
	text    io.Reader
	rules   *ruleReader
	list    *yaml.Node // nil until the parser has met rulesAnchor
	anchors map[string]*yaml.Node
}

func streamRules(text []byte, at listPlace, rules *ruleReader) *ruleStream {
	anchored := io.MultiReader(
		bytes.NewReader(text[:at.afterKey]), strings.NewReader(" &"+rulesAnchor+" "), bytes.NewReader(text[at.afterKey:]))
	if isJSON(text) { // or the parser would first look to the end, to see if all of it is a key
		anchored = io.MultiReader(strings.NewReader("--- "), anchored)
	}
	return &ruleStream{text: anchored, rules: rules, anchors: map[string]*yaml.Node{}}
}

func (s *ruleStream) Read(p []byte) (int, error) {
	if s.list != nil {
		s.rules.take(s.list)
	}
	return s.text.Read(p)
}

// NewAliasDataContext makes s a [yaml.AliasDataPlugin].
func (s *ruleStream) NewAliasDataContext(yaml.AliasDataServices) (yaml.AliasDataContext, error) {
	return s, nil
}

func (s *ruleStream) BeginDocument() error { return nil }

func (s *ruleStream) DefineAnchor(name string, node *yaml.Node) error {
	if name == rulesAnchor && s.list == nil {
		s.list = node
	} else {
		s.anchors[name] = node
	}
	return nil
}

func (s *ruleStream) ResolveAlias(name string) (node *yaml.Node, found bool, err error) {
	node, found = s.anchors[name]
	return node, found, nil
}

func (s *ruleStream) EndDocument() error {
	clear(s.anchors)
	return nil
}
