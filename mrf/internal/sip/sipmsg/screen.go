package sipmsg

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"strings"
)

// opaqueScheme is put before a Request-URI so that sipgo, which has no hook for the start
// line, keeps the URI as text. convert removes it.
const opaqueScheme = "opaque"

// version may be in any case (RFC 3261 section 7.1), but sipgo takes no mixed one.
const version = "SIP/2.0"

// screenGrowth is the most that screen adds to a message.
const screenGrowth = len(opaqueScheme+":") + len("\r\n")

var (
	crlf      = []byte("\r\n")
	blankLine = []byte("\r\n\r\n")
)

// Fault is what is wrong with a message, and the status that tells its sender.
type Fault struct {
	Status Status
	Text   string
}

func (f *Fault) Error() string { return f.Text }

func malformed(text string) error { return &Fault{BadRequest, text} }

// ErrIncomplete means that more of the stream must be read.
var ErrIncomplete = errors.New("incomplete message")

// screen returns a message in a form that sipgo's parser is sure to accept, or a *Fault that
// can be told to its sender.
func screen(data []byte) ([]byte, error) {
	data = bytes.TrimLeft(data, "\r\n")
	head, body, found := bytes.Cut(data, blankLine)
	if !found && lacksOnlyBlankLine(data) {
		return screen(slices.Concat(data, crlf))
	}
	if !found {
		return nil, malformed("the headers do not end with CRLF CRLF")
	}
	if lines := bytes.Count(head, crlf); bytes.Count(head, crlf[:1]) != lines || bytes.Count(head, crlf[1:]) != lines {
		return nil, malformed("a line does not end with CRLF")
	}
	startLine, headers, _ := bytes.Cut(head, crlf)
	if err := checkHeaderNames(headers); err != nil {
		return nil, err
	}
	length, err := contentLength(headers)
	if err != nil {
		return nil, err
	}
	if length > len(body) {
		return nil, malformed("the body is shorter than Content-Length")
	}
	screened, err := appendStartLine(make([]byte, 0, len(data)+screenGrowth), startLine)
	if err != nil {
		return nil, err
	}
	return append(screened, data[len(startLine):]...), nil
}

// lacksOnlyBlankLine tells a datagram that is whole from one that was cut short: its last line
// says that no body follows.
func lacksOnlyBlankLine(data []byte) bool {
	head, ended := bytes.CutSuffix(data, crlf)
	length, err := contentLength(head[bytes.LastIndexByte(head, '\n')+1:])
	return ended && err == nil && length == 0
}

// Frame returns the size of the first message of a stream (RFC 3261 section 18.3), or
// ErrIncomplete. After a *Fault the next message cannot be found.
func Frame(stream []byte) (int, error) { return new(Framer).Frame(stream) }

// Framer frames one message that arrives in pieces, and looks at no piece twice.
type Framer struct {
	searched int // bytes in which the headers do not end
	size     int // 0 until they have
}

// Frame is as the function of that name. Each call must get the stream from the same start.
func (f *Framer) Frame(stream []byte) (int, error) {
	if f.size == 0 {
		if err := f.measure(stream); err != nil {
			return 0, err
		}
	}
	switch {
	case f.size > MaxSize || f.size == 0 && len(stream) > MaxSize:
		return 0, &Fault{MessageTooLarge, "the message is over 65535 bytes"}
	case f.size == 0 || f.size > len(stream):
		return 0, ErrIncomplete
	}
	return f.size, nil
}

func (f *Framer) measure(stream []byte) error {
	end := bytes.Index(stream[f.searched:], blankLine)
	if end < 0 {
		f.searched = max(0, len(stream)-len(blankLine)+1)
		return nil
	}
	end += f.searched
	length, err := contentLength(stream[:end])
	if err != nil {
		return err
	}
	if length < 0 {
		return malformed("header Content-Length is missing")
	}
	f.size = end + len(blankLine) + length
	return nil
}

func appendStartLine(dst, line []byte) ([]byte, error) {
	first, rest, _ := bytes.Cut(line, []byte(" "))
	second, third, _ := bytes.Cut(rest, []byte(" "))
	if bytes.EqualFold(first, []byte(version)) {
		if code, err := strconv.ParseUint(string(second), 10, 16); err != nil || !isStatusCode(code) {
			return nil, malformed("the status code is not from 100 to 699")
		}
		dst = append(append(append(dst, version+" "...), second...), ' ')
		// The phrase is dropped if sipgo would take it for the version of a request.
		if beginsAsVersion(string(third)) {
			return dst, nil
		}
		return append(dst, third...), nil
	}
	switch {
	case !isToken(string(first)) || len(second) == 0 || !bytes.HasPrefix(bytes.ToUpper(third), []byte("SIP/")) || bytes.ContainsAny(third, " \t"):
		return nil, malformed("the request line is not a method, a URI and a version, with one space between")
	case !bytes.EqualFold(third, []byte(version)):
		return nil, &Fault{VersionNotSupported, "only SIP/2.0 is spoken"}
	}
	dst = append(append(dst, first...), " "+opaqueScheme+":"...)
	return append(append(dst, second...), " "+version...), nil
}

func isStatusCode(code uint64) bool { return code >= 100 && code <= 699 }

func beginsAsVersion(text string) bool { return len(text) >= 3 && strings.EqualFold(text[:3], "SIP") }

func isContinuation(line []byte) bool { return len(line) > 0 && (line[0] == ' ' || line[0] == '\t') }

func checkHeaderNames(headers []byte) error {
	if isContinuation(headers) {
		return malformed("the first header line is indented")
	}
	count := 0
	for line := range bytes.Lines(headers) {
		if isContinuation(line) {
			continue
		}
		if name, _, found := bytes.Cut(line, []byte(":")); !found || !isToken(string(bytes.TrimRight(name, " \t"))) {
			return malformed("a header line has no valid name or no colon")
		}
		if count++; count > maxHeaders {
			return &Fault{MessageTooLarge, "the message has over " + strconv.Itoa(maxHeaders) + " headers"}
		}
	}
	return nil
}

// contentLength returns -1 if there is no such header.
func contentLength(headers []byte) (int, error) {
	length := -1
	for len(headers) > 0 {
		var field []byte
		field, headers = cutField(headers)
		name, value, _ := bytes.Cut(field, []byte(":"))
		if name = bytes.TrimSpace(name); !bytes.EqualFold(name, []byte("Content-Length")) && !bytes.EqualFold(name, []byte("l")) {
			continue
		}
		number, err := strconv.ParseUint(string(bytes.TrimSpace(value)), 10, 30)
		if err != nil || length >= 0 && int(number) != length {
			return 0, malformed("header Content-Length is not one number")
		}
		length = int(number)
	}
	return length, nil
}

// cutField returns one header with its continuation lines.
func cutField(headers []byte) (field, rest []byte) {
	for end := 0; ; {
		newline := bytes.IndexByte(headers[end:], '\n')
		if newline < 0 {
			return headers, nil
		}
		if end += newline + 1; !isContinuation(headers[end:]) {
			return headers[:end], headers[end:]
		}
	}
}
