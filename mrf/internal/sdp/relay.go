package sdp

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/rtpengine"
)

// The functions here work on other people's descriptions, of any media, as text.

// stream is one media section, with what it inherits from the session level.
type stream struct {
	mediaLine
	connection string
	direction  Direction
	lines      []string // after the m= line, but for its direction
}

type sections struct {
	session []string // but for its direction
	streams []stream
}

func sectionsOf(body []byte) sections {
	var s sections
	var inherited stream
	for kind, value := range lines(string(body)) {
		if kind == 'm' {
			s.streams = append(s.streams, stream{mediaLine: splitMediaLine(value), connection: inherited.connection, direction: inherited.direction})
			continue
		}
		current, kept := &inherited, &s.session
		if last := len(s.streams) - 1; last >= 0 {
			current, kept = &s.streams[last], &s.streams[last].lines
		}
		if direction := slices.Index(directionNames[:], strings.ToLower(value)); kind == 'a' && direction >= 0 {
			current.direction = Direction(direction)
			continue
		}
		if kind == 'c' {
			current.connection = value
		}
		*kept = append(*kept, string(kind)+"="+value)
	}
	return s
}

func (s stream) isLive() bool { return strings.Trim(s.port, "0") != "" }

// AudioLine returns the index of a description's first live audio stream, or -1.
func AudioLine(description []byte) int {
	return slices.IndexFunc(sectionsOf(description).streams, func(s stream) bool { return s.isLive() && s.media == "audio" })
}

// encoding names a format so that two descriptions can be compared: by number if it is
// static, and otherwise by its rtpmap and any layout.
func (s stream) encoding(format string) string {
	const lastStatic = 34 // RFC 3551 §6
	if number, err := strconv.ParseUint(format, 10, 7); err == nil && number > lastStatic {
		if name, found := s.value("a=rtpmap:" + format + " "); found {
			name = strings.TrimSuffix(strings.ToLower(strings.TrimSpace(name)), "/1")
			if fmtp := fmtpOf(name); fmtp != nil {
				layout, _ := fmtp.Outline(s.parameters(format))
				name += " " + layout
			}
			return name
		}
	}
	return strings.ToLower(format)
}

// fmtpOf returns nil unless the encoding is a codec of ours that has parameters.
func fmtpOf(encoding string) codec.FMTP {
	name, _, hasRate := strings.Cut(encoding, "/")
	if c, found := codec.Named[rtpengine.Codec](name); found && hasRate {
		return codec.Of(c).FMTP
	}
	return nil
}

// value returns the rest of the first line that begins with prefix.
func (s stream) value(prefix string) (rest string, found bool) {
	for _, line := range s.lines {
		if rest, found = strings.CutPrefix(line, prefix); found {
			return rest, true
		}
	}
	return "", false
}

func (s stream) parameters(format string) string {
	parameters, _ := s.value("a=fmtp:" + format + " ")
	return parameters
}

// modes returns those that a format of that encoding allows, or none if it has no modes.
func (s stream) modes(format, encoding string) (modes codec.ModeSet) {
	if fmtp := fmtpOf(encoding); fmtp != nil {
		_, modes = fmtp.Outline(s.parameters(format))
	}
	return modes
}

// maxFormats keeps the comparison of two streams cheap. RTP has no more payload types.
const maxFormats = 128

func (s stream) formatList() []string {
	formats := strings.Fields(s.formats)
	return formats[:min(len(formats), maxFormats)]
}

// sharedFormats returns the stream's formats that other has too.
func (s stream) sharedFormats(other stream) []string {
	var theirs []string
	for _, format := range other.formatList() {
		theirs = append(theirs, other.encoding(format))
	}
	return slices.DeleteFunc(s.formatList(), func(format string) bool { return !slices.Contains(theirs, s.encoding(format)) })
}

// within limits a direction to what the other end allows.
func (d Direction) within(other Direction) Direction {
	switch sends, receives := d.Sends() && other.reverse().Sends(), d.reverse().Sends() && other.Sends(); {
	case sends && receives:
		return SendRecv
	case sends:
		return SendOnly
	case receives:
		return RecvOnly
	}
	return Inactive
}

// transportLines are those that say how, beside address and port, a stream is reached.
func (s stream) transportLines() []string {
	return slices.DeleteFunc(slices.Clone(s.lines), func(line string) bool {
		name, _, _ := strings.Cut(line, ":")
		return !slices.Contains([]string{"a=rtcp", "a=crypto", "a=fingerprint", "a=ice-ufrag"}, name)
	})
}

// Changes reports whether the party that described itself in reader, and holds before as
// its peer's description, would send or receive differently if it held after.
func Changes(before, after, reader []byte) bool {
	was, is := sectionsOf(before).streams, sectionsOf(after).streams
	for i, own := range sectionsOf(reader).streams {
		if !own.isLive() || i >= len(was) || i >= len(is) || !was[i].isLive() && !is[i].isLive() {
			continue
		}
		old, now := was[i], is[i]
		if old.port != now.port || old.connection != now.connection || old.proto != now.proto ||
			own.direction.within(old.direction) != own.direction.within(now.direction) ||
			!slices.Equal(old.transportLines(), now.transportLines()) {
			return true
		}
		// It may be sending any format that both had, under the number that before gave it.
		for _, format := range old.sharedFormats(own) {
			encoding := old.encoding(format)
			if !slices.Contains(now.formatList(), format) || now.encoding(format) != encoding ||
				own.modes(format, encoding)&(now.modes(format, encoding)^old.modes(format, encoding)) != 0 {
				return true
			}
		}
	}
	return false
}

var errNothingShared = errors.New("the parties have no media in common")

// AnswerAs returns the answer to offer that the author of description would give, as far as
// that description tells (RFC 3264 §6.1).
func AnswerAs(description, offer []byte) ([]byte, error) {
	author := sectionsOf(description)
	var out strings.Builder
	timing := cmp.Or(outlineOf(string(offer)).timing, usualTiming)
	for _, line := range author.session {
		if strings.HasPrefix(line, "t=") {
			out.WriteString(timing)
			timing = ""
		} else {
			out.WriteString(line + "\r\n")
		}
	}
	accepted := false
	for i, offered := range sectionsOf(offer).streams {
		var own stream
		if i < len(author.streams) {
			own = author.streams[i]
		}
		formats := own.sharedFormats(offered)
		carriesMedia := func(format string) bool { return !strings.HasPrefix(own.encoding(format), "telephone-event/") }
		if !offered.isLive() || !own.isLive() || own.media != offered.media || own.proto != offered.proto || !slices.ContainsFunc(formats, carriesMedia) {
			out.WriteString(offered.refused())
			continue
		}
		accepted = true
		out.WriteString("m=" + own.media + " " + own.port + " " + own.proto + " " + strings.Join(formats, " ") + "\r\n")
		for _, line := range own.lines {
			if format, describesOne := formatOfLine(line); !describesOne || slices.Contains(formats, format) {
				out.WriteString(line + "\r\n")
			}
		}
		out.WriteString("a=" + own.direction.within(offered.direction).String() + "\r\n")
	}
	if !accepted {
		return nil, errNothingShared
	}
	return []byte(out.String()), nil
}

func formatOfLine(line string) (format string, describesOne bool) {
	name, value, _ := strings.Cut(line, ":")
	format, _ = cutField(value)
	return format, name == "a=rtpmap" || name == "a=fmtp"
}
