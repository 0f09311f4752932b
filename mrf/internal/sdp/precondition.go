package sdp

import (
	"bytes"
	"slices"
	"strings"
)

// Preconditions says whether media may flow yet, by one stream of a peer's description
// (RFC 3312). We reserve nothing ourselves, so only the peer's side counts.
type Preconditions uint8

// The states, each worse than the last.
const (
	Unconditional Preconditions = iota // the stream has none
	Met
	Unmet
	Unmeetable // a mandatory precondition of a type that we do not know (§9)
)

// HasPreconditions reports whether the description states any.
func (d *Description) HasPreconditions() bool { return bytes.Contains(d.Bytes(), []byte("a=des:")) }

// PreconditionsAt returns the state of the m-line at that index.
func (d *Description) PreconditionsAt(line int) Preconditions {
	if !d.HasPreconditions() {
		return Unconditional
	}
	if streams := d.streams(); line < len(streams) {
		return streams[line].statusTable().state()
	}
	return Unconditional
}

// HasUnmetPreconditions reports whether any stream has a mandatory precondition unmet.
func (d *Description) HasUnmetPreconditions() bool {
	return d.HasPreconditions() && slices.ContainsFunc(d.streams(), func(s stream) bool { return s.statusTable().state() >= Unmet })
}

// AnswerPreconditions adds to our description the preconditions of the peer's m-line at that index.
func AnswerPreconditions(theirs, ours *Description, index int) *Description {
	if theirs.PreconditionsAt(index) == Unconditional {
		return ours
	}
	return ours.withAttributes(func(i int) []string {
		if i != index {
			return nil
		}
		return theirs.streams()[index].statusTable().answer()
	})
}

// RefusePreconditions returns the body of a 580: every stream refused, with what it lacked (§8).
func RefusePreconditions(offer *Description) *Description {
	streams := offer.streams()
	return Refuse(offer).withAttributes(func(i int) []string { return streams[i].statusTable().failures() })
}

// withAttributes adds attributes at the end of each stream, by its index.
func (d *Description) withAttributes(of func(index int) []string) *Description {
	s := d.sections()
	lines := slices.Clone(s.session)
	for i, stream := range s.streams {
		lines = append(lines, stream.section...)
		for _, attribute := range of(i) {
			lines = append(lines, line{'a', attribute})
		}
	}
	return fromLines(lines)
}

// WithResourcesReserved returns someone's description as they would give it once their own
// resources are reserved. It lets an old offer be passed on without starting the wait again.
func (d *Description) WithResourcesReserved() *Description {
	if !d.HasPreconditions() {
		return d
	}
	reserved := map[string]string{
		"a=curr:qos local ": "curr:qos local sendrecv",
		"a=curr:qos e2e ":   "curr:qos e2e sendrecv",
	}
	for _, stream := range d.streams() {
		for _, s := range stream.section.statusTable().others {
			if status := "curr:" + s.kind + " local "; len(reserved) < 2+maxKinds {
				reserved["a="+status] = status + "sendrecv"
			}
		}
	}
	return d.replacing(reserved)
}

// AsConfirmed returns an offer as it stands after its author's confirmation. Some phones keep
// their streams inactive until then.
func AsConfirmed(offer, confirmation *Description) *Description {
	if slices.ContainsFunc(confirmation.streams(), func(s stream) bool { return s.isLive() && s.direction != Inactive }) {
		offer = offer.replacing(map[string]string{"a=inactive": "sendrecv"})
	}
	return offer.WithResourcesReserved()
}

// replacing puts an attribute in place of each line that begins, in any case, with its key.
func (d *Description) replacing(attributes map[string]string) *Description {
	lines := slices.Clone(d.sections().lines)
	for i, l := range lines {
		text := strings.ToLower(l.String())
		for prefix, attribute := range attributes {
			if strings.HasPrefix(text, prefix) {
				lines[i] = line{'a', attribute}
			}
		}
	}
	return fromLines(lines)
}
