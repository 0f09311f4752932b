// Package sdp holds session descriptions, and negotiates them by the offer/answer model of
// RFC 3264.
//
// To answer, call Local.Select, open a port and call Local.Answer. To offer, call Local.Offer
// and give the answer to Local.Accept. The owner of a dialog passes every description that it
// sends, ours or relayed, through its Origin.
package sdp

import (
	"bytes"
	"errors"
	"fmt"
	"sync/atomic"
)

// Description is an offer or an answer, ours or anyone's. It never changes, and keeps every byte
// of its body, so even a malformed one can be relayed. It is parsed when it is first read.
//
// A nil *Description stands for none, and reads as an empty one.
type Description struct {
	body     []byte
	wrapping *Wrapping // set if it is opaque
	parsed   atomic.Pointer[sections]
}

// New takes over a body, which must not be changed afterwards.
func New(body []byte) *Description { return &Description{body: body} }

// Bytes returns the body for the wire. It is shared, and must not be changed.
func (d *Description) Bytes() []byte {
	if d == nil {
		return nil
	}
	return d.body
}

// Equal reports whether two descriptions have the same body.
func (d *Description) Equal(other *Description) bool { return bytes.Equal(d.Bytes(), other.Bytes()) }

const (
	maxStreams = 64
	// maxKeptLines stops a body of tiny lines from holding many times its size for a whole call.
	maxKeptLines = 1000
)

var noSections sections

func (d *Description) sections() *sections {
	if d == nil {
		return &noSections
	}
	s := d.parsed.Load()
	if s == nil {
		if s = parse(string(d.body)); len(s.lines) <= maxKeptLines && len(s.streams) <= maxStreams {
			d.parsed.Store(s)
		}
	}
	return s
}

// Shrink frees the parsed form of a description that may never be read again. That takes three
// times the memory of the body.
func (d *Description) Shrink() {
	if d != nil {
		d.parsed.Store(nil)
	}
}

func (d *Description) streams() []stream { return d.sections().streams }

// Check says why a description cannot be negotiated. It forgives what real peers get wrong:
// line ends, stray spaces, the order of session lines, and anything at all in the lines that
// negotiation does not need.
func (d *Description) Check() error {
	if err := d.sections().check(); err != nil {
		return fmt.Errorf("bad SDP: %w", err)
	}
	return nil
}

func (s *sections) check() error {
	if version, _ := s.session.last('v'); version != "0" {
		return errors.New("no v=0 line")
	}
	if _, hasOrigin := s.session.last('o'); !hasOrigin && len(s.streams) == 0 {
		return errors.New("no o= or m= line")
	}
	for i, m := range s.streams {
		if i == maxStreams {
			return fmt.Errorf("more than %d m= lines", maxStreams)
		}
		if err := m.check(); err != nil {
			return fmt.Errorf("m= line %d: %w", i+1, err)
		}
	}
	return nil
}
