package sdp

import (
	"cmp"
	"slices"
	"strings"
)

// directionTag is that of RFC 3312 §4, from its writer's point of view.
type directionTag uint8

const (
	send directionTag = 1 << iota
	recv
)

var directionTags = []string{"none", "send", "recv", "sendrecv"}

func (t directionTag) String() string { return directionTags[t] }

func (t directionTag) reverse() directionTag { return t&send<<1 | t&recv>>1 }

// status is the rows of a status table for one status type: end to end, or the peer's own segment.
type status struct {
	stated             bool
	current            directionTag
	desired, mandatory directionTag
}

func (s status) unmet() directionTag { return s.mandatory &^ s.current }

func (s status) strength(direction directionTag) string {
	switch {
	case s.mandatory&direction != 0:
		return "mandatory"
	case s.desired&direction != 0 || s.desired == 0:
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

// statusTable is what a peer says of one stream's preconditions (§5.1).
type statusTable struct {
	local, endToEnd status // of the type qos
	// others are of other types. They need nothing of us but to wait (§9).
	others []segment
	// unknown is the first mandatory precondition that is none of those, as a refusal names it.
	unknown string
}

// statusTable is empty for a refused stream (§8.1).
func (s stream) statusTable() statusTable {
	if !s.isLive() {
		return statusTable{}
	}
	return s.section.statusTable()
}

func (s section) statusTable() statusTable {
	var t statusTable
	for _, l := range s {
		if l.kind != 'a' && l.kind != 'A' {
			continue
		}
		name, value, _ := strings.Cut(l.value, ":")
		if name = strings.ToLower(name); name == "curr" || name == "des" {
			t.read(name, strings.Fields(strings.ToLower(value)))
		}
	}
	t.others = slices.DeleteFunc(t.others, func(s segment) bool { return s.mandatory == 0 })
	t.endToEnd.current |= recv // what we send needs no reservation
	return t
}

// read takes in one curr or des attribute.
func (t *statusTable) read(name string, fields []string) {
	if len(fields) < 3 {
		return
	}
	kind, statusType, mandatory := fields[0], fields[len(fields)-2], fields[1] == "mandatory"
	direction := directionTag(max(0, slices.Index(directionTags, fields[len(fields)-1])))
	row := t.row(kind, statusType)
	switch {
	case row == nil && kind == "qos":
		t.local.stated = true
	case row == nil && mandatory && t.unknown == "":
		t.unknown = "des:" + kind + " unknown " + cmp.Or(oppositeSegments[statusType], statusType) + " " + direction.reverse().String()
	case row == nil:
	case name == "curr":
		row.stated, row.current = true, direction
	default:
		if row.stated, row.desired = true, row.desired|direction; mandatory {
			row.mandatory |= direction
		}
	}
}

var oppositeSegments = map[string]string{"local": "remote", "remote": "local"}

// row returns nil for our own segment, and for what we cannot take part in.
func (t *statusTable) row(kind, statusType string) *status {
	switch {
	case kind == "qos" && statusType == "e2e":
		return &t.endToEnd
	case kind == "qos" && statusType != "remote":
		return &t.local
	case statusType != "local" || !isVisible(kind):
		return nil
	}
	i := slices.IndexFunc(t.others, func(s segment) bool { return s.kind == kind })
	if i < 0 {
		if i = len(t.others); i == maxKinds {
			return nil
		}
		t.others = append(t.others, segment{kind: kind})
	}
	return &t.others[i].status
}

func (t statusTable) state() Preconditions {
	switch {
	case t.unknown != "":
		return Unmeetable
	case t.local.unmet() != 0 || t.endToEnd.unmet() != 0 || slices.ContainsFunc(t.others, func(s segment) bool { return s.unmet() != 0 }):
		return Unmet
	case t.local.stated || t.endToEnd.stated || len(t.others) > 0:
		return Met
	}
	return Unconditional
}

// answer returns attributes that swap the point of view, and ask to be told when the peer is
// ready (§5.2, §6).
func (t statusTable) answer() []string {
	var attributes []string
	describe := func(kind, statusType string, s status) {
		attributes = append(attributes, "curr:"+kind+" "+statusType+" "+s.current.reverse().String())
		// Both directions are always stated, in one line if they are alike (§5.1.1).
		if sending, receiving := s.strength(recv), s.strength(send); sending == receiving {
			attributes = append(attributes, "des:"+kind+" "+sending+" "+statusType+" sendrecv")
		} else {
			attributes = append(attributes, "des:"+kind+" "+sending+" "+statusType+" send", "des:"+kind+" "+receiving+" "+statusType+" recv")
		}
		if s.unmet() != 0 {
			attributes = append(attributes, "conf:"+kind+" "+statusType+" "+s.unmet().reverse().String())
		}
	}
	if t.local.stated {
		attributes = append(attributes, "curr:qos local sendrecv", "des:qos mandatory local sendrecv")
		describe("qos", "remote", t.local)
	}
	if t.endToEnd.stated {
		describe("qos", "e2e", t.endToEnd)
	}
	for _, s := range t.others {
		attributes = append(attributes, "curr:"+s.kind+" local none", "des:"+s.kind+" none local sendrecv")
		describe(s.kind, "remote", s.status)
	}
	return attributes
}

// failures returns attributes that name what was not met, from our point of view (§8).
func (t statusTable) failures() []string {
	if t.unknown != "" {
		return []string{t.unknown}
	}
	var attributes []string
	describe := func(kind, statusType string, s status) {
		if s.unmet() != 0 {
			attributes = append(attributes, "des:"+kind+" failure "+statusType+" "+s.unmet().reverse().String())
		}
	}
	describe("qos", "remote", t.local)
	describe("qos", "e2e", t.endToEnd)
	for _, s := range t.others {
		describe(s.kind, "remote", s.status)
	}
	return attributes
}
