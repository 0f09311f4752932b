package sdp

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
)

// Bearer says whether media may flow yet, by the preconditions of a peer's description
// (RFC 3312). We reserve nothing ourselves, so only the peer's side counts.
type Bearer uint8

// The states, each worse than the last.
const (
	Unconditional Bearer = iota // the description has no preconditions
	Ready
	Pending
	Unmeetable // a mandatory precondition of a type that we do not know (§9)
)

// ways is the direction-tag of RFC 3312 §4, from its writer's point of view.
type ways uint8

const (
	send ways = 1 << iota
	recv
)

var wayNames = []string{"none", "send", "recv", "sendrecv"}

func (w ways) String() string { return wayNames[w] }

func (w ways) reverse() ways { return w&send<<1 | w&recv>>1 }

// status is one row of a status table (§5.1): end to end, or the peer's own segment.
type status struct {
	stated             bool
	current            ways
	desired, mandatory ways
}

func (s status) strength(way ways) string {
	switch {
	case s.mandatory&way != 0:
		return "mandatory"
	case s.desired&way != 0 || s.desired == 0:
		return "optional"
	}
	return "none"
}

// segment is the peer's own, for one type of precondition.
type segment struct {
	kind string
	status
}

// maxKinds bounds the types of precondition that one stream is waited for.
const maxKinds = 8

type preconditions struct {
	local, endToEnd status
	// foreign are of other types. They need nothing of us but to wait (§9).
	foreign []segment
	// unknown is the first other mandatory precondition of another type, as a refusal names it.
	unknown string
}

func (s stream) preconditions() preconditions {
	var p preconditions
	for _, line := range s.lines {
		name, value, _ := strings.Cut(strings.ToLower(line), ":")
		if name != "a=curr" && name != "a=des" {
			continue
		}
		fields := strings.Fields(value)
		if len(fields) < 3 {
			continue
		}
		kind, where, mandatory := fields[0], fields[len(fields)-2], fields[1] == "mandatory"
		w := ways(max(0, slices.Index(wayNames, fields[len(fields)-1])))
		row := p.row(kind, where)
		switch {
		case row == nil && kind == "qos":
			p.local.stated = true
		case row == nil && mandatory && p.unknown == "":
			p.unknown = "a=des:" + kind + " unknown " + cmp.Or(oppositeSegments[where], where) + " " + w.reverse().String()
		case row == nil:
		case name == "a=curr":
			row.stated, row.current = true, w
		default:
			if row.stated, row.desired = true, row.desired|w; mandatory {
				row.mandatory |= w
			}
		}
	}
	p.foreign = slices.DeleteFunc(p.foreign, func(s segment) bool { return s.mandatory == 0 })
	p.endToEnd.current |= recv // what we send needs no reservation
	return p
}

var oppositeSegments = map[string]string{"local": "remote", "remote": "local"}

// row returns nil for our own segment, and for what we cannot take part in.
func (p *preconditions) row(kind, where string) *status {
	switch {
	case kind == "qos" && where == "e2e":
		return &p.endToEnd
	case kind == "qos" && where != "remote":
		return &p.local
	case where != "local" || !isVisible(kind):
		return nil
	}
	i := slices.IndexFunc(p.foreign, func(s segment) bool { return s.kind == kind })
	if i < 0 {
		if i = len(p.foreign); i == maxKinds {
			return nil
		}
		p.foreign = append(p.foreign, segment{kind: kind})
	}
	return &p.foreign[i].status
}

func (s status) unmet() ways { return s.mandatory &^ s.current }

func (p preconditions) bearer() Bearer {
	switch {
	case p.unknown != "":
		return Unmeetable
	case p.local.unmet() != 0 || p.endToEnd.unmet() != 0 || slices.ContainsFunc(p.foreign, func(s segment) bool { return s.unmet() != 0 }):
		return Pending
	case p.local.stated || p.endToEnd.stated || len(p.foreign) > 0:
		return Ready
	}
	return Unconditional
}

// HasPreconditions reports whether a description states any.
func HasPreconditions(description []byte) bool { return bytes.Contains(description, []byte("a=des:")) }

// BearerOf returns the state of the m-line at that index.
func BearerOf(description []byte, line int) Bearer {
	if !HasPreconditions(description) {
		return Unconditional
	}
	if streams := sectionsOf(description).streams; line < len(streams) && streams[line].isLive() {
		return streams[line].preconditions().bearer()
	}
	return Unconditional // also for a refused stream (§8.1)
}

// answerLines swap the point of view, and ask to be told when the peer is ready (§5.2, §6).
func (p preconditions) answerLines() []string {
	var lines []string
	describe := func(kind, where string, s status) {
		lines = append(lines, "a=curr:"+kind+" "+where+" "+s.current.reverse().String())
		// Both ways are always stated, in one line if they are alike (§5.1.1).
		if sending, receiving := s.strength(recv), s.strength(send); sending == receiving {
			lines = append(lines, "a=des:"+kind+" "+sending+" "+where+" sendrecv")
		} else {
			lines = append(lines, "a=des:"+kind+" "+sending+" "+where+" send", "a=des:"+kind+" "+receiving+" "+where+" recv")
		}
		if s.unmet() != 0 {
			lines = append(lines, "a=conf:"+kind+" "+where+" "+s.unmet().reverse().String())
		}
	}
	if p.local.stated {
		lines = append(lines, "a=curr:qos local sendrecv", "a=des:qos mandatory local sendrecv")
		describe("qos", "remote", p.local)
	}
	if p.endToEnd.stated {
		describe("qos", "e2e", p.endToEnd)
	}
	for _, s := range p.foreign {
		lines = append(lines, "a=curr:"+s.kind+" local none", "a=des:"+s.kind+" none local sendrecv")
		describe(s.kind, "remote", s.status)
	}
	return lines
}

// failureLines name what was not met, from our point of view (§8).
func (p preconditions) failureLines() []string {
	if p.unknown != "" {
		return []string{p.unknown}
	}
	var lines []string
	if unmet := p.local.unmet(); unmet != 0 {
		lines = append(lines, "a=des:qos failure remote "+unmet.reverse().String())
	}
	if unmet := p.endToEnd.unmet(); unmet != 0 {
		lines = append(lines, "a=des:qos failure e2e "+unmet.reverse().String())
	}
	for _, s := range p.foreign {
		if s.unmet() != 0 {
			lines = append(lines, "a=des:"+s.kind+" failure remote "+s.unmet().reverse().String())
		}
	}
	return lines
}

// extend adds lines at the end of each media section, by its index.
func extend(description []byte, added func(index int) []string) []byte {
	var out bytes.Buffer
	index := -1
	endSection := func() {
		if index >= 0 {
			for _, line := range added(index) {
				out.WriteString(line + "\r\n")
			}
		}
		index++
	}
	for kind, value := range lines(string(description)) {
		if kind == 'm' {
			endSection()
		}
		out.WriteString(string(kind) + "=" + value + "\r\n")
	}
	endSection()
	return out.Bytes()
}

// AnswerPreconditions adds to our description the preconditions of the peer's m-line at that index.
func AnswerPreconditions(theirs, ours []byte, line int) []byte {
	if BearerOf(theirs, line) == Unconditional {
		return ours
	}
	return extend(ours, func(index int) []string {
		if index != line {
			return nil
		}
		return sectionsOf(theirs).streams[line].preconditions().answerLines()
	})
}

// RefusePreconditions returns the body of a 580: every stream refused, with what it lacked (§8).
func RefusePreconditions(offer []byte) []byte {
	streams := sectionsOf(offer).streams
	return extend(Refuse(offer), func(index int) []string {
		if index >= len(streams) || !streams[index].isLive() {
			return nil
		}
		return streams[index].preconditions().failureLines()
	})
}

// replaceLines swaps each line that begins with a key of replacements for its value.
func replaceLines(description []byte, replacements map[string]string) []byte {
	var out bytes.Buffer
	for kind, value := range lines(string(description)) {
		line := string(kind) + "=" + value
		for prefix, replacement := range replacements {
			if strings.HasPrefix(strings.ToLower(line), prefix) {
				line = replacement
			}
		}
		out.WriteString(line + "\r\n")
	}
	return out.Bytes()
}

// WithReadyBearer returns someone's description as they would give it now that their own
// resources are reserved. It lets an old offer be passed on without starting the wait again.
func WithReadyBearer(description []byte) []byte {
	if !HasPreconditions(description) {
		return description
	}
	ready := map[string]string{
		"a=curr:qos local ": "a=curr:qos local sendrecv",
		"a=curr:qos e2e ":   "a=curr:qos e2e sendrecv",
	}
	for _, stream := range sectionsOf(description).streams {
		for _, s := range stream.preconditions().foreign {
			if prefix := "a=curr:" + s.kind + " local "; len(ready) < 2+maxKinds {
				ready[prefix] = prefix + "sendrecv"
			}
		}
	}
	return replaceLines(description, ready)
}

// AsConfirmed returns an offer as it stands after its author's confirmation. Some phones keep
// their streams inactive until then.
func AsConfirmed(offer, confirmation []byte) []byte {
	isActive := func(s stream) bool { return s.isLive() && s.direction != Inactive }
	if slices.ContainsFunc(sectionsOf(confirmation).streams, isActive) {
		offer = replaceLines(offer, map[string]string{"a=inactive": "a=sendrecv"})
	}
	return WithReadyBearer(offer)
}

// IsWaiting reports whether any stream of a description has a mandatory precondition unmet.
func IsWaiting(description []byte) bool {
	return HasPreconditions(description) && slices.ContainsFunc(sectionsOf(description).streams, func(s stream) bool {
		return s.isLive() && s.preconditions().bearer() >= Pending
	})
}
