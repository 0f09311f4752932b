package sipmsg

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
)

// SDPType is the media type of a session description.
const SDPType = "application/sdp"

const maxMultipartDepth = 3

// Body is a message body split into the session description and all the rest (RFC 5621).
type Body struct {
	SDP   *sdp.Description
	Other []Part
}

// Part is a body with the Content-* headers that describe it.
type Part struct {
	Headers Headers
	Data    []byte
}

// ContentHeaders describe a body, and travel with it.
var ContentHeaders = []string{"Content-Type", "Content-Disposition", "Content-Encoding", "Content-Language", "Content-ID"}

// IsOptional reports whether a receiver may ignore the part (RFC 3261 section 20.11).
func (p Part) IsOptional() bool {
	_, params := CutParams(p.Headers.Get("Content-Disposition"))
	return strings.EqualFold(params.Get("handling"), "optional")
}

// Content splits the body. A message with none gives the zero Body.
func (m *Message) Content() (Body, error) {
	var body Body
	if len(bytes.TrimSpace(m.Body)) == 0 {
		return body, nil
	}
	if m.Headers.Get("Content-Type") == "" {
		return body, errors.New("the body has no Content-Type")
	}
	err := body.add(Part{m.Headers.Only(ContentHeaders...), m.Body}, 0)
	return body, err
}

func (b *Body) add(part Part, depth int) error {
	mediaType, _ := CutParams(part.Headers.Get("Content-Type"))
	disposition, _ := CutParams(part.Headers.Get("Content-Disposition"))
	encoding := part.Headers.Get("Content-Encoding")
	switch mediaType = strings.ToLower(mediaType); {
	case encoding != "" && !strings.EqualFold(encoding, "identity"):
	case mediaType == SDPType && b.SDP == nil && (disposition == "" || strings.EqualFold(disposition, "session")):
		b.SDP = sdp.New(part.Data)
		return nil
	case strings.HasPrefix(mediaType, "multipart/") && depth < maxMultipartDepth:
		if err := b.addMultipart(part, depth); err != nil {
			return fmt.Errorf("multipart body: %w", err)
		}
		return nil
	}
	b.Other = append(b.Other, part)
	return nil
}

func (b *Body) addMultipart(whole Part, depth int) error {
	_, params, err := mime.ParseMediaType(whole.Headers.Get("Content-Type"))
	if err != nil {
		return err
	}
	reader := multipart.NewReader(bytes.NewReader(whole.Data), params["boundary"])
	for {
		next, err := reader.NextRawPart()
		// A wrapped io.EOF means that the body was cut short.
		if errors.Is(err, io.EOF) && errors.Unwrap(err) == nil {
			return nil
		}
		if err != nil {
			return err
		}
		var part Part
		if part.Data, err = io.ReadAll(next); err != nil {
			return err
		}
		for _, name := range slices.Sorted(maps.Keys(next.Header)) {
			part.Headers.Add(name, next.Header.Get(name))
		}
		if err := b.add(part, depth+1); err != nil {
			return err
		}
	}
}

// SetContent attaches a body and its headers, as multipart/mixed if it has several parts.
func (m *Message) SetContent(body Body) {
	parts := body.Other
	if body.SDP != nil {
		parts = append([]Part{{Field("Content-Type", SDPType), body.SDP.Bytes()}}, parts...)
	}
	switch len(parts) {
	case 0:
	case 1:
		m.Headers = append(m.Headers, parts[0].Headers.Only(ContentHeaders...)...)
		m.Body = parts[0].Data
	default:
		boundary := NewToken()
		m.Headers.Add("Content-Type", "multipart/mixed;boundary="+boundary)
		m.Body = nil
		for _, part := range parts {
			m.Body = append(m.Body, "--"+boundary+"\r\n"...)
			for _, h := range part.Headers {
				m.Body = append(appendText(m.Body, h.Name+": "+h.Value), "\r\n"...)
			}
			m.Body = append(append(append(m.Body, "\r\n"...), part.Data...), "\r\n"...)
		}
		m.Body = append(m.Body, "--"+boundary+"--\r\n"...)
	}
}
