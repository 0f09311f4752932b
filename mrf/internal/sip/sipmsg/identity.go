package sipmsg

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"hash/maphash"
	"strconv"
	"strings"
)

// Identity places a message in its dialog (RFC 3261 section 12).
type Identity struct {
	CallID  string
	FromTag string
	ToTag   string
	CSeq    CSeq
}

// CSeq is the value of the CSeq header.
type CSeq struct {
	Number uint32
	Method Method
}

// ParseCSeq reads a number and a method.
func ParseCSeq(value string) (CSeq, error) {
	value = strings.TrimSpace(value)
	if space := strings.IndexAny(value, " \t"); space > 0 {
		number, err := strconv.ParseUint(value[:space], 10, 32)
		if method := strings.TrimSpace(value[space:]); err == nil && isToken(method) {
			return CSeq{uint32(number), Method(method)}, nil
		}
	}
	return CSeq{}, fmt.Errorf("header CSeq %q is not a 32-bit number and a method", value)
}

func (c CSeq) String() string {
	return strconv.FormatUint(uint64(c.Number), 10) + " " + string(c.Method)
}

// Identify checks the headers that every message has exactly once (RFC 3261 section 8.1.1).
func (m *Message) Identify() (Identity, error) {
	var values [4]string
	names := [...]string{"Call-ID", "From", "To", "CSeq"}
	for i, name := range names {
		line := m.Headers.index(name)
		if line < 0 || m.Headers[line].Value == "" {
			return Identity{}, errMissing(name)
		}
		if m.Headers[line+1:].Has(name) {
			return Identity{}, fmt.Errorf("header %s appears twice", name)
		}
		values[i] = m.Headers[line].Value
	}
	from, err := ParseAddress(values[1])
	if err != nil {
		return Identity{}, fmt.Errorf("header From: %w", err)
	}
	to, err := ParseAddress(values[2])
	if err != nil {
		return Identity{}, fmt.Errorf("header To: %w", err)
	}
	cseq, err := ParseCSeq(values[3])
	if err != nil {
		return Identity{}, err
	}
	// Parse has put the request line's method in upper case.
	if m.IsRequest() && !strings.EqualFold(string(cseq.Method), string(m.Method)) {
		return Identity{}, fmt.Errorf("header CSeq names %s in a %s request", cseq.Method, m.Method)
	}
	// Our tag goes at the end of To, where it must be found again.
	if tag, tagged := to.Params.Lookup("tag"); m.IsRequest() && (tagged && tag == "" || !to.Params.canGrow()) {
		return Identity{}, fmt.Errorf("header To has malformed parameters %q", to.Params)
	}
	return Identity{values[0], from.Params.Get("tag"), to.Params.Get("tag"), cseq}, nil
}

func errMissing(name string) error { return fmt.Errorf("header %s is missing", name) }

// Response starts the response to a request (RFC 3261 section 8.2.6.2).
// toTag is added to a To header that has none; it may be empty for a 100.
func (m *Message) Response(status Status, toTag string) *Message {
	return m.responseWithRoom(status, toTag, 0)
}

// responseWithRoom leaves room for so many further headers.
func (m *Message) responseWithRoom(status Status, toTag string, room int) *Message {
	const usuallyEchoed = 5
	res := &Message{Status: status, Headers: make(Headers, 0, usuallyEchoed+room)}
	for _, h := range m.Headers {
		switch {
		case h.Is("Via"), h.Is("Timestamp") && status == Trying:
		case !h.isEchoed() || res.Headers.Has(h.Name):
			continue
		case h.Is("To"):
			if toTag != "" && !hasTag(h.Value) {
				h.Value += ";tag=" + toTag
			}
		}
		res.Headers = append(res.Headers, h)
	}
	return res
}

func hasTag(address string) bool {
	_, params := CutParams(address)
	return params.Has("tag")
}

// isEchoed reports a header that every response repeats.
func (h Header) isEchoed() bool {
	return h.Is("Via") || h.Is("From") || h.Is("To") || h.Is("Call-ID") || h.Is("CSeq")
}

// NewToken returns an unguessable tag, branch or Call-ID (RFC 3261 section 19.3).
func NewToken() string {
	var random [10]byte
	_, _ = rand.Read(random[:]) // documented never to fail
	return hex.EncodeToString(random[:])
}

var (
	tagSeed = maphash.MakeSeed()
	// statelessMark begins each StatelessTag. It is random, so that no peer's tag has it.
	statelessMark = []byte(rand.Text()[:7])
)

// StatelessTag is a To tag that is the same for each copy of a request (RFC 3261 section 8.2.7).
func (m *Message) StatelessTag() string {
	request := [...]string{m.Headers.Get("Call-ID"), m.Headers.Get("From"), m.Headers.Get("CSeq")}
	const bits = 32 // section 19.3
	var tag [16]byte
	return string(strconv.AppendUint(append(tag[:0], statelessMark...), maphash.Comparable(tagSeed, request)>>(64-bits), 36))
}

// WarnMiscellaneous is the warn-code for free text (RFC 3261 section 20.43).
const WarnMiscellaneous = 399

// Warning builds the header that tells a peer why its request failed.
func Warning(code int, text string) Header {
	const maxText = 200 // the text may quote the request, and must not make the response huge
	if len(text) > maxText {
		text = strings.ToValidUTF8(text[:maxText], "") + "..."
	}
	return Header{"Warning", strconv.Itoa(code) + " mrf " + Quote(text)}
}
