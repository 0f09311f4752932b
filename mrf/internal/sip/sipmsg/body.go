package sipmsg

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
)

// SDPType is the media type of a session description.
const SDPType = "application/sdp"

// FormType is that of the results in a BYE (RFC 5552 section 4.2).
const FormType = "application/x-www-form-urlencoded"

const (
	maxMultipartDepth = 3
	// maxParts stops a body of tiny parts from holding many times its size for a whole call.
	maxParts = 100
)

// Body is a message body split into the session description and all the rest (RFC 5621).
// One that was received is sent on as it was arranged, with whatever SDP it has by then.
// To send other parts, make another Body.
type Body struct {
	SDP   *sdp.Description
	Other []Part

	// layout is nil if SetContent would arrange the parts so anyway.
	layout *entity
}

// Part is a body with the Content-* headers that describe it.
type Part struct {
	Headers Headers
	Data    []byte
}

// ContentHeaders describe a body, and travel with it.
var ContentHeaders = []string{
	"Content-Type", "Content-Disposition", "Content-Encoding", "Content-Transfer-Encoding", "Content-Language", "Content-ID",
}

// WithoutSDP returns the rest of the body.
func (b Body) WithoutSDP() Body {
	b.SDP = nil
	return b
}

func (b Body) isBareSDP() bool {
	return b.SDP != nil && b.SDP.Wrapping() == nil && b.Other == nil && b.layout == nil
}

// IsOptional reports whether a receiver may ignore the part (RFC 3261 section 20.11).
func (p Part) IsOptional() bool {
	_, params := CutParams(p.Headers.Get("Content-Disposition"))
	return strings.EqualFold(params.Get("handling"), "optional")
}

func (p Part) mediaType() string {
	mediaType, _ := CutParams(p.Headers.Get("Content-Type"))
	return strings.ToLower(mediaType)
}

func (p Part) isMultipart() bool { return strings.HasPrefix(p.mediaType(), "multipart/") }

func (p Part) isEncoded() bool {
	encoding, transfer := p.Headers.Get("Content-Encoding"), p.Headers.Get("Content-Transfer-Encoding")
	return encoding != "" && !strings.EqualFold(encoding, "identity") ||
		strings.EqualFold(transfer, "base64") || strings.EqualFold(transfer, "quoted-printable")
}

// Content splits the body. A message with none gives the zero Body. With an error comes the
// best reading that there is, for a relay to pass on.
func (m *Message) Content() (Body, error) {
	if len(bytes.TrimSpace(m.Body)) == 0 {
		return Body{}, nil
	}
	r := bodyReader{message: m}
	whole := r.read(Part{m.Headers.Only(ContentHeaders...), m.Body}, 0)
	if m.Headers.Get("Content-Type") == "" {
		r.err = errors.New("the body has no Content-Type")
	}
	if !whole.isUsual() {
		r.body.layout = new(whole)
	}
	return r.body, r.err
}

// bodyReader walks a body, and gathers its parts.
type bodyReader struct {
	message *Message
	body    Body
	parts   int
	err     error
}

func (r *bodyReader) read(part Part, depth int) entity {
	if part.isMultipart() && !part.isEncoded() && depth < maxMultipartDepth {
		multi := splitMultipart(part, maxParts-r.parts)
		if depth == 0 && (multi.parts != nil || !beginsAsSDP(part.Data)) {
			r.err = multi.err
		}
		if multi.parts != nil {
			return r.readParts(part, multi, depth)
		}
	}
	if r.body.SDP == nil {
		if r.body.SDP = r.sessionIn(part, depth); r.body.SDP != nil {
			return sessionEntity(part.Headers)
		}
	}
	r.body.Other = append(r.body.Other, part)
	return entity{Part: part}
}

func (r *bodyReader) readParts(whole Part, multi multipartBody, depth int) entity {
	r.parts += len(multi.parts)
	e := entity{Part: Part{Headers: whole.Headers}, kind: multipartEntity, boundary: multi.boundary}
	for _, part := range multi.parts {
		e.parts = append(e.parts, r.read(part, depth+1))
	}
	// With nothing to replace or to mend it stays whole, as a signature may cover it.
	if !multi.mended && !slices.ContainsFunc(e.parts, func(part entity) bool { return part.kind != verbatimEntity }) {
		return entity{Part: whole}
	}
	return e
}

// sessionIn returns the offer or answer that a part is, or nil.
func (r *bodyReader) sessionIn(part Part, depth int) *sdp.Description {
	if disposition, _ := CutParams(part.Headers.Get("Content-Disposition")); disposition != "" && !strings.EqualFold(disposition, "session") {
		return nil
	}
	mediaType := part.mediaType()
	isUntyped := mediaType == "" || part.isMultipart() // or a multipart that could not be split
	var isConcealed bool
	switch {
	case part.isEncoded():
		isConcealed = mediaType == SDPType || depth == 0 && isUntyped
	case mediaType == SDPType, isUntyped && beginsAsSDP(part.Data):
		return sdp.New(part.Data)
	case depth == 0:
		isConcealed = mediaType == "application/pkcs7-mime" || isUntyped && bytes.Contains(part.Data, []byte("\nm="))
	}
	if !isConcealed || !r.message.mayNegotiate() {
		return nil
	}
	return sdp.Opaque(part.Data, sdp.Wrapping{
		Type: part.Headers.Get("Content-Type"), Encoding: part.Headers.Get("Content-Encoding"), TransferEncoding: part.Headers.Get("Content-Transfer-Encoding"),
	})
}

func beginsAsSDP(data []byte) bool {
	first, _, _ := bytes.Cut(bytes.TrimSpace(data), []byte("\n"))
	return string(bytes.TrimSpace(first)) == "v=0"
}

// mayNegotiate reports whether the message can hold an offer or an answer (RFC 6337 section 2.1).
func (m *Message) mayNegotiate() bool {
	cseq, _ := ParseCSeq(m.Headers.Get("CSeq"))
	return !m.Status.IsFailure() && slices.Contains([]Method{Invite, Ack, Prack, Update}, cseq.Method)
}

// SetContent attaches a body and its headers, as multipart/mixed if it has several parts.
func (m *Message) SetContent(body Body) {
	if body.isBareSDP() {
		m.Headers.Add("Content-Type", SDPType)
		m.Body = body.SDP.Bytes()
		return
	}
	if whole, exists := body.whole(); exists {
		m.Headers, m.Body = append(m.Headers, whole.Headers.Only(ContentHeaders...)...), whole.Data
	}
}
