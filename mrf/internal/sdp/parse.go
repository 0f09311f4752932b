package sdp

import (
	"errors"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// line is one <type>=<value> (RFC 8866 §5), without the space around it.
type line struct {
	kind  byte
	value string
}

func (l line) String() string { return string(l.kind) + "=" + l.value }

// section is the lines of the session level, or those of one stream from its m= line on.
type section []line

// sections is a parsed description. It has every line, known or not, in its place.
type sections struct {
	lines   []line
	session section
	streams []stream
}

// stream is one media description.
type stream struct {
	mediaLine
	section
	offset int // of the m= line in the body
	// These are the last that the stream states, or else the session level.
	connection string
	direction  Direction
}

// parse takes any text. The parser of pion/sdp refuses a whole body for one line out of order,
// or for one media type, protocol or bandwidth type that it does not know.
func parse(text string) *sections {
	s := &sections{lines: make([]line, 0, min(strings.Count(text, "\n")+1, maxKeptLines))}
	var session stream
	current, first, offset := &session, 0, 0
	for raw := range strings.Lines(text) {
		offset += len(raw)
		l, ok := parseLine(raw)
		if !ok {
			continue
		}
		if direction, ok := l.direction(); ok {
			current.direction = direction
		}
		switch l.kind {
		case 'c':
			current.connection = l.value
		case 'm':
			s.streams = append(s.streams, stream{
				mediaLine: parseMediaLine(l.value), offset: offset - len(raw),
				connection: session.connection, direction: session.direction,
			})
			current, first = &s.streams[len(s.streams)-1], len(s.lines)
		}
		s.lines = append(s.lines, l)
		current.section = s.lines[first:]
	}
	s.session = session.section
	return s
}

func parseLine(raw string) (l line, ok bool) {
	text, _, _ := strings.Cut(strings.TrimSpace(strings.TrimRight(raw, "\x00")), "\r") // some send a C string whole
	if len(text) < 2 || text[1] != '=' {
		return line{}, false
	}
	return line{text[0], strings.TrimSpace(text[2:])}, true
}

// last returns the value of the last line of a type.
func (s section) last(kind byte) (value string, found bool) {
	for _, l := range slices.Backward(s) {
		if l.kind == kind {
			return l.value, true
		}
	}
	return "", false
}

// attribute splits an a= line. Any other has no name.
func (l line) attribute() (name, value string) {
	if l.kind == 'a' {
		name, value, _ = strings.Cut(l.value, ":")
	}
	return strings.TrimSpace(name), strings.TrimSpace(value)
}

// isAttribute ignores case, as every comparison of names in this package does.
func (l line) isAttribute(name string) bool {
	const caseBit = 'a' - 'A'
	if l.kind != 'a' || len(l.value) < len(name) || l.value[0]|caseBit != name[0]|caseBit {
		return false // as most are, at little cost
	}
	key, _ := l.attribute()
	return strings.EqualFold(key, name)
}

// attributes yields the value of each attribute of that name.
func (s section) attributes(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, l := range s {
			if !l.isAttribute(name) {
				continue
			}
			if _, value := l.attribute(); !yield(value) {
				return
			}
		}
	}
}

func (s section) hasAttribute(name string) bool {
	return slices.ContainsFunc(s, func(l line) bool { return l.isAttribute(name) })
}

// ofFormat returns what the first attribute of that name, rtpmap or fmtp, says of a format.
func (s section) ofFormat(name, format string) (text string, found bool) {
	for value := range s.attributes(name) {
		if number, text := cutField(value); number == format {
			return text, true
		}
	}
	return "", false
}

// mediaLine is the value of an m= line (RFC 8866 §5.14).
type mediaLine struct {
	media, port, proto, formats string
}

func parseMediaLine(value string) mediaLine {
	var m mediaLine
	m.media, value = cutField(value)
	m.port, value = cutField(value)
	m.proto, m.formats = cutField(value)
	m.port, _, _ = strings.Cut(m.port, "/")
	return m
}

func (m mediaLine) check() error {
	if !isVisible(m.media) || !isVisible(m.proto) {
		return errors.New("want a media type, a port and a protocol")
	}
	if _, ok := m.portNumber(); !ok {
		return errors.New("want a port from 0 to 65535")
	}
	return nil
}

func (m mediaLine) portNumber() (port uint16, ok bool) {
	number, err := strconv.ParseUint(m.port, 10, 16)
	return uint16(number), err == nil
}

// isLive is false for a stream that is refused or removed by port 0 (RFC 3264 §6, §8.2).
func (m mediaLine) isLive() bool { return strings.Trim(m.port, "0") != "" }

func (m mediaLine) isAudio() bool { return strings.EqualFold(m.media, "audio") }

// cutField splits s, which starts with no space, after its first field.
func cutField(s string) (field, rest string) {
	for i := range len(s) {
		if s[i] == ' ' || s[i] == '\t' {
			return s[:i], strings.TrimLeft(s[i:], " \t")
		}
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
