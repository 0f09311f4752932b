package sipmsg

import (
	"bytes"
	"errors"
	"slices"
	"strings"
)

// This file reads and writes one level of a multipart body (RFC 2046 section 5.1.1).
// mime/multipart gives up at the first flaw, and keeps neither the order nor the case of headers.

// maxPartHeaders bounds the header lines of one part. Any more count as its data.
const maxPartHeaders = 32

var (
	dashes = []byte("--")

	errNoParts      = errors.New("multipart body: no part follows a boundary")
	errTooManyParts = errors.New("multipart body: too many parts")
	errCutShort     = errors.New("multipart body: it ends in the middle of a boundary")
)

// multipartBody is what could be made of a multipart body.
type multipartBody struct {
	parts    []Part // nil if it could not be split
	boundary string
	// mended is set if it broke the grammar, so that a strict reader might refuse it.
	mended bool
	err    error
}

func splitMultipart(whole Part, limit int) multipartBody {
	_, params := CutParams(whole.Headers.Get("Content-Type"))
	multi := splitAt(Unquote(params.Get("boundary")), whole.Data, limit)
	if errors.Is(multi.err, errNoParts) {
		multi = splitAt(firstBoundary(whole.Data), whole.Data, limit)
		multi.mended = true
	}
	return multi
}

// firstBoundary stands in for a boundary parameter that is missing or wrong.
func firstBoundary(data []byte) string {
	for line := range bytes.Lines(data) {
		if boundary, found := bytes.CutPrefix(bytes.TrimSpace(line), dashes); found && len(boundary) > 0 {
			return string(boundary)
		}
	}
	return ""
}

func splitAt(boundary string, data []byte, limit int) multipartBody {
	multi := multipartBody{boundary: boundary}
	delimiter, closing := []byte("--"+boundary), []byte("--"+boundary+"--")
	start, end, isClosed := -1, 0, false // start is that of the present part
	for line := range bytes.Lines(data) {
		end += len(line)
		text := bytes.TrimRight(line, " \t\r\n")
		if isClosed = bytes.Equal(text, closing); boundary == "" || !isClosed && !bytes.Equal(text, delimiter) {
			continue
		}
		if start >= 0 {
			multi.add(withoutLineEnd(data[start : end-len(line)]))
		}
		if start = end; isClosed || len(multi.parts) > limit {
			break
		}
		multi.mended = multi.mended || !bytes.HasSuffix(line, crlf)
	}
	if start >= 0 && !isClosed {
		multi.addUnclosed(data[start:], closing)
	}
	switch {
	case multi.parts == nil:
		return multipartBody{err: errNoParts}
	case len(multi.parts) > limit:
		return multipartBody{err: errTooManyParts}
	}
	return multi
}

// addUnclosed takes the last part of a body whose closing boundary is missing, misplaced or cut short.
func (m *multipartBody) addUnclosed(rest, closing []byte) {
	m.mended = true
	text := bytes.TrimRight(rest, " \t\r\n")
	lastLine := text[bytes.LastIndexByte(text, '\n')+1:]
	if before, found := bytes.CutSuffix(text, closing); found {
		rest = before
	} else if len(lastLine) > len(dashes) && bytes.HasPrefix(closing, lastLine) {
		rest = withoutLineEnd(text[:len(text)-len(lastLine)])
		if len(lastLine) < len(closing)-len(dashes) {
			m.err = errCutShort // more parts may have followed
		}
	}
	m.add(rest)
}

func withoutLineEnd(line []byte) []byte {
	if text, found := bytes.CutSuffix(line, crlf); found {
		return text
	}
	return bytes.TrimSuffix(line, crlf[1:])
}

// add reads a part. Its data begins after the blank line or, for want of one, where its headers end.
func (m *multipartBody) add(data []byte) {
	if len(bytes.TrimSpace(data)) == 0 {
		return
	}
	var part Part
	for range maxPartHeaders {
		if line, rest, _ := bytes.Cut(data, crlf[1:]); len(bytes.TrimSpace(line)) == 0 {
			part.Data = rest
			m.parts = append(m.parts, part)
			return
		}
		field, rest := cutField(data)
		if header, isHeader := parsePartHeader(field); isHeader {
			part.Headers = append(part.Headers, header)
		} else if m.mended = true; bytes.HasPrefix(field, dashes) || !beginsWithContentHeader(rest) {
			break
		}
		data = rest
	}
	part.Data = data
	m.parts, m.mended = append(m.parts, part), true
}

func parsePartHeader(field []byte) (Header, bool) {
	name, value, found := strings.Cut(string(field), ":")
	name = strings.TrimRight(name, " \t")
	value = strings.ReplaceAll(strings.ReplaceAll(value, "\r", ""), "\n", "")
	return Header{longName(name), strings.TrimSpace(value)}, found && isToken(name)
}

// beginsWithContentHeader tells a broken header line from the first line of the data.
func beginsWithContentHeader(rest []byte) bool {
	field, _ := cutField(rest)
	header, isHeader := parsePartHeader(field)
	return isHeader && slices.ContainsFunc(ContentHeaders, header.Is)
}

// joinMultipart writes the parts under headers, whose Content-Type gets the boundary.
func joinMultipart(headers Headers, boundary string, parts []Part) Part {
	var data []byte
	for _, part := range parts {
		data = append(data, "--"+boundary+"\r\n"...)
		for _, h := range part.Headers {
			data = append(data, lineBreaks.Replace(h.Name+": "+h.Value)+"\r\n"...)
		}
		data = append(append(append(data, crlf...), part.Data...), crlf...)
	}
	data = append(data, "--"+boundary+"--\r\n"...)

	headers = slices.Clone(headers)
	contentType := &headers[headers.index("Content-Type")].Value
	if !isToken(boundary) {
		boundary = Quote(boundary)
	}
	if mediaType, params := CutParams(*contentType); params.Get("boundary") != boundary && params.Get("boundary") != Quote(boundary) {
		*contentType = mediaType + string(params.With("boundary", boundary))
	}
	return Part{headers, data}
}
