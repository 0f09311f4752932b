package sdp

import (
	"iter"
	"strings"
)

// lines yields the type and value of each line that has the form x=value,
// whatever ends it and without the space around it.
func lines(text string) iter.Seq2[byte, string] {
	return func(yield func(byte, string) bool) {
		for line := range strings.Lines(text) {
			line, _, _ = strings.Cut(strings.TrimSpace(line), "\r")
			if len(line) >= 2 && line[1] == '=' && !yield(line[0], strings.TrimSpace(line[2:])) {
				return
			}
		}
	}
}

// cutField splits s, which starts with no space, after its first field.
func cutField(s string) (field, rest string) {
	if i := strings.IndexAny(s, " \t"); i >= 0 {
		return s[:i], strings.TrimLeft(s[i:], " \t")
	}
	return s, ""
}

func isNumber(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// isVisible reports whether s is one word of printable ASCII.
func isVisible(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' })
}

// mediaLine is the value of an m= line (RFC 8866 §5.14).
type mediaLine struct {
	media, port, proto, formats string
}

func splitMediaLine(value string) mediaLine {
	var m mediaLine
	m.media, value = cutField(value)
	m.port, value = cutField(value)
	m.proto, m.formats = cutField(value)
	m.port, _, _ = strings.Cut(m.port, "/")
	return m
}

func (m mediaLine) isAudio() bool { return strings.EqualFold(m.media, "audio") }

func (m mediaLine) isPlainRTP() bool { return strings.EqualFold(m.proto, "RTP/AVP") }
