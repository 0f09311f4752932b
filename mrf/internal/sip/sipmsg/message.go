// Package sipmsg is the SIP message as the upper layers see it.
//
// Parsing only cuts a message into lines, as sipgo's typed headers alter legal input when they
// are written back. So header values stay text here, are read on demand, and reach the
// other leg of a call as they came, but for what RepairAddresses mends.
package sipmsg

import (
	"bytes"
	"strconv"
	"strings"
)

// Method is a SIP request method.
type Method string

// The methods that the user agent treats specially.
const (
	Invite  Method = "INVITE"
	Ack     Method = "ACK"
	Cancel  Method = "CANCEL"
	Bye     Method = "BYE"
	Options Method = "OPTIONS"
	Prack   Method = "PRACK"
	Update  Method = "UPDATE"
	Info    Method = "INFO"

	Subscribe Method = "SUBSCRIBE"
	Notify    Method = "NOTIFY"
	Refer     Method = "REFER"
)

// Message is a request if Method is set, and otherwise a response.
type Message struct {
	Method Method
	URI    string

	Status Status
	Phrase string // empty means the usual phrase for Status

	Headers Headers // without Content-Length, which Marshal derives
	Body    []byte
}

// IsRequest tells a request from a response.
func (m *Message) IsRequest() bool { return m.Method != "" }

// Summary is the method, or the status with its phrase.
func (m *Message) Summary() string {
	if m.IsRequest() {
		return string(m.Method)
	}
	return strconv.Itoa(int(m.Status)) + " " + m.phrase()
}

func (m *Message) phrase() string {
	if m.Phrase != "" {
		return m.Phrase
	}
	return m.Status.Phrase()
}

// Size is that of the message on the wire, or a few bytes more.
func (m *Message) Size() int {
	const fixedText = len("SIP/2.0 000 \r\nContent-Length: 00000\r\n\r\n")
	size := fixedText + len(m.Method) + len(m.URI) + len(m.phrase()) + len(m.Body)
	for _, h := range m.Headers {
		size += len(h.Name) + len(h.Value) + len(": \r\n")
	}
	return size
}

// Marshal returns the message as it goes on the wire.
func (m *Message) Marshal() []byte {
	out := m.appendHead(make([]byte, 0, m.Size()))
	const startAndEnd = 3 // the start line, Content-Length and the blank line
	if lines := len(m.Headers) + startAndEnd; bytes.Count(out, crlf[:1]) != lines || bytes.Count(out, crlf[1:]) != lines {
		out = m.withoutLineBreaks().appendHead(out[:0])
	}
	return append(out, m.Body...)
}

func (m *Message) appendHead(out []byte) []byte {
	if m.IsRequest() {
		out = append(append(out, m.Method...), ' ')
		out = append(append(out, m.URI...), " SIP/2.0\r\n"...)
	} else {
		out = strconv.AppendInt(append(out, "SIP/2.0 "...), int64(m.Status), 10)
		out = append(append(append(out, ' '), m.phrase()...), "\r\n"...)
	}
	for _, h := range m.Headers {
		out = append(append(out, h.Name...), ": "...)
		out = append(append(out, h.Value...), "\r\n"...)
	}
	out = strconv.AppendInt(append(out, "Content-Length: "...), int64(len(m.Body)), 10)
	return append(out, "\r\n\r\n"...)
}

var lineBreaks = strings.NewReplacer("\r", " ", "\n", " ")

// withoutLineBreaks keeps each text on its line, whoever supplied it.
func (m *Message) withoutLineBreaks() *Message {
	clean := *m
	clean.URI, clean.Phrase, clean.Headers = lineBreaks.Replace(m.URI), lineBreaks.Replace(m.Phrase), nil
	for _, h := range m.Headers {
		clean.Headers.Add(lineBreaks.Replace(h.Name), lineBreaks.Replace(h.Value))
	}
	return &clean
}
