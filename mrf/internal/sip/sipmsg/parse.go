package sipmsg

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

const (
	// MaxSize bounds a message on any transport.
	MaxSize = 65535
	// maxHeaders leaves room for a Via and a Record-Route from each of 255 hops. Without it,
	// a message of tiny headers would take twenty times its size in memory.
	maxHeaders = 1000
)

// longNames expands the compact forms in IANA's header registry.
var longNames = map[string]string{
	"a": "Accept-Contact", "b": "Referred-By", "c": "Content-Type", "d": "Request-Disposition",
	"e": "Content-Encoding", "f": "From", "i": "Call-ID", "j": "Reject-Contact", "k": "Supported",
	"l": "Content-Length", "m": "Contact", "o": "Event", "r": "Refer-To", "s": "Subject", "t": "To",
	"u": "Allow-Events", "v": "Via", "x": "Session-Expires", "y": "Identity",
}

func longName(name string) string {
	if len(name) == 1 {
		if long, ok := longNames[strings.ToLower(name)]; ok {
			return long
		}
	}
	return name
}

// parser is sipgo's parser with every header but Content-Length left as text.
var parser = func() *sip.Parser {
	length := sip.DefaultHeadersParser()["content-length"]
	p := sip.NewParser(sip.WithHeadersParsers(map[string]sip.HeaderParser{"content-length": length, "l": length}))
	p.MaxMessageLength = MaxSize + screenGrowth
	return p
}()

// convert takes over a message that parser produced.
func convert(parsed sip.Message) *Message {
	m := &Message{Body: parsed.Body()}
	var lines []sip.Header
	switch parsed := parsed.(type) {
	case *sip.Request:
		m.Method, lines = Method(parsed.Method), parsed.Headers()
		if parsed.Recipient.Scheme == opaqueScheme {
			m.URI = parsed.Recipient.Raw()
		} else {
			m.URI = parsed.Recipient.String()
		}
	case *sip.Response:
		m.Status, m.Phrase, lines = Status(parsed.StatusCode), parsed.Reason, parsed.Headers()
	}
	m.Headers = make(Headers, 0, len(lines))
	for _, line := range lines {
		if _, isLength := line.(*sip.ContentLengthHeader); !isLength {
			m.Headers.Add(longName(line.Name()), line.Value())
		}
	}
	return m
}

// Parse reads one message, and keeps nothing of data. Its error is a *Fault.
func Parse(data []byte) (*Message, error) {
	if m := parsePlain(data); m != nil {
		return m, nil
	}
	return parseAny(data)
}

func parseAny(data []byte) (*Message, error) {
	screened, err := screen(data)
	if err != nil {
		return nil, err
	}
	parsed, err := parser.ParseSIP(screened)
	if err != nil {
		return nil, err
	}
	return convert(parsed), nil
}

// Salvage reads the headers that a response needs from a request that Parse refused. It
// returns nil for anything that does not begin like a request.
func Salvage(data []byte) *Message {
	first, rest, _ := bytes.Cut(bytes.TrimLeft(data, "\r\n"), []byte("\n"))
	method, _, _ := strings.Cut(string(first), " ")
	if _, err := strconv.Atoi(method); err == nil || !isToken(method) {
		return nil
	}
	m := &Message{Method: Method(method)}
	for len(m.Headers) < maxHeaders {
		var field []byte
		if field, rest = cutField(rest); len(bytes.TrimSpace(field)) == 0 {
			break
		}
		name, value, found := bytes.Cut(field, []byte(":"))
		if h := (Header{Name: longName(string(bytes.TrimSpace(name)))}); found && h.isEchoed() {
			m.Headers.Add(h.Name, string(bytes.Join(bytes.Fields(value), []byte(" "))))
		}
	}
	return m
}
