package sipmsg

import (
	"bytes"
	"strconv"
	"strings"
)

// parsePlain reads a message that is written as nearly all are: well formed, with no folded line
// and no stray space. It returns what parseAny would, but its values share one string. For any
// other message it returns nil.
func parsePlain(data []byte) *Message {
	head, body, isPlain := cutPlain(data)
	m := new(Message)
	if !isPlain || !m.readPlain(string(head), body) {
		return nil
	}
	m.Body = bytes.Clone(m.Body)
	return m
}

// cutPlain leaves the head the CRLF of its last line.
func cutPlain(data []byte) (head, body []byte, isPlain bool) {
	end := bytes.Index(data, blankLine)
	if end < 0 || len(data) > MaxSize {
		return nil, nil, false
	}
	return data[:end+len(crlf)], data[end+len(blankLine):], true
}

// readPlain copies nothing.
func (m *Message) readPlain(head string, body []byte) (isPlain bool) {
	lines := strings.Count(head, "\n")
	if lines > maxHeaders || strings.Count(head, "\r") != lines {
		return false
	}
	if m.Headers == nil || cap(m.Headers) < lines-1 {
		m.Headers = make(Headers, 0, lines-1)
	}
	line, rest := cutLine(head)
	if !m.readPlainStartLine(line) {
		return false
	}
	hasLength := false
	for rest != "" {
		line, rest = cutLine(rest)
		name, value, found := strings.Cut(line, ":")
		if !found || !isToken(name) {
			return false
		}
		h := Header{longName(name), strings.TrimSpace(value)}
		if !h.Is("Content-Length") {
			m.Headers = append(m.Headers, h)
			continue
		}
		length, err := strconv.ParseUint(h.Value, 10, 16)
		if err != nil || hasLength || int(length) > len(body) {
			return false
		}
		body, hasLength = body[:length], true
	}
	if len(body) > 0 {
		m.Body = body
	}
	return true
}

// cutLine returns an empty line for one that does not end with CRLF.
func cutLine(text string) (line, rest string) {
	line, rest, _ = strings.Cut(text, "\n")
	if line, ended := strings.CutSuffix(line, "\r"); ended {
		return line, rest
	}
	return "", rest
}

func (m *Message) readPlainStartLine(line string) (isPlain bool) {
	first, rest, _ := strings.Cut(line, " ")
	second, third, _ := strings.Cut(rest, " ")
	if first != version {
		m.Method, m.URI = Method(strings.ToUpper(first)), second
		return isToken(first) && second != "" && third == version
	}
	code, err := strconv.ParseUint(second, 10, 16)
	m.Status, m.Phrase = Status(code), third
	return err == nil && isStatusCode(code) && !beginsAsVersion(third)
}
