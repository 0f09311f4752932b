package sipmsg

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
)

// entity is a body or a part, as it is to be written (RFC 2045 section 2.4).
type entity struct {
	Part
	kind entityKind
	// Only a multipartEntity has these.
	boundary string
	parts    []entity
}

type entityKind uint8

const (
	verbatimEntity  entityKind = iota
	sdpEntity                  // the place of the session description
	multipartEntity            // written afresh from its parts
)

const mixedType = "multipart/mixed"

// sessionEntity keeps the headers that hold for any description in that place, such as Content-ID.
func sessionEntity(headers Headers) entity {
	e := entity{kind: sdpEntity}
	if len(headers) > 1 || !headers.Has("Content-Type") {
		e.Headers = headers.Without("Content-Type", "Content-Encoding", "Content-Transfer-Encoding", "Content-Length")
	}
	return e
}

func mixedEntity(parts []entity) entity {
	return entity{Part: Part{Headers: Field("Content-Type", mixedType)}, kind: multipartEntity, boundary: NewToken(), parts: parts}
}

// isUsual reports a single part, or bare SDP and then single parts in a bare multipart/mixed.
func (e entity) isUsual() bool {
	switch e.kind {
	case sdpEntity:
		return len(e.Headers) == 0
	case multipartEntity:
		return len(e.Headers) == 1 && e.mediaType() == mixedType && len(e.parts) > 1 && e.parts[0].kind == sdpEntity &&
			!slices.ContainsFunc(e.parts, func(part entity) bool { return part.isMultipart() || !part.isUsual() })
	default:
		return !e.isMultipart()
	}
}

func (e entity) holdsSDP() bool {
	return e.kind == sdpEntity || slices.ContainsFunc(e.parts, entity.holdsSDP)
}

// whole returns the body as one part, unless it is empty.
func (b Body) whole() (whole Part, exists bool) {
	entities := make([]entity, 0, 1)
	if b.SDP != nil && (b.layout == nil || !b.layout.holdsSDP()) {
		entities = append(entities, entity{kind: sdpEntity})
	}
	if b.layout != nil {
		entities = append(entities, *b.layout)
	} else {
		for _, part := range b.Other {
			entities = append(entities, entity{Part: part})
		}
	}
	switch len(entities) {
	case 0:
		return Part{}, false
	case 1:
		return entities[0].write(b.SDP)
	default:
		return mixedEntity(slices.Clone(entities)).write(b.SDP)
	}
}

// write leaves out the place of a description that is nil, and a multipart that is then empty.
func (e entity) write(session *sdp.Description) (written Part, exists bool) {
	switch e.kind {
	case sdpEntity:
		return Part{append(sessionHeaders(session), e.Headers...), session.Bytes()}, session != nil
	case multipartEntity:
		var parts []Part
		for _, each := range e.parts {
			if part, exists := each.write(session); exists {
				parts = append(parts, part)
			}
		}
		return joinMultipart(e.Headers, e.boundary, parts), parts != nil
	default:
		return e.Part, true
	}
}

func sessionHeaders(session *sdp.Description) Headers {
	w := session.Wrapping()
	if w == nil {
		return Field("Content-Type", SDPType)
	}
	headers := Headers{{"Content-Type", w.Type}, {"Content-Encoding", w.Encoding}, {"Content-Transfer-Encoding", w.TransferEncoding}}
	return slices.DeleteFunc(headers, func(h Header) bool { return h.Value == "" })
}
