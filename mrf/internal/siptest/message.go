package siptest

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Message is a request or response that a Peer received. Its Want methods return it, so that
// they chain.
type Message struct {
	*sipmsg.Message
	ID     sipmsg.Identity
	Source netip.AddrPort
	At     time.Duration
	// Dialog is nil if the message is in none that the peer knows.
	Dialog *Dialog
	// Request is what a response answers.
	Request *Request

	peer      *Peer
	wire      string
	arrivals  []time.Duration
	reaction  []byte // our response or ACK, sent again for each retransmission
	concluded bool   // reaction is a final response
}

// repeats reports a retransmission, which must be the same to the byte. So an unreliable
// provisional response that is sent afresh, unchanged, counts as one too.
func (m *Message) repeats(earlier *Message) bool { return m.wire == earlier.wire }

// Is matches as Datagram.Is does.
func (m *Message) Is(what string) bool { return is(m.Message, what) }

func is(m *sipmsg.Message, what string) bool {
	if m.IsRequest() {
		return what == string(m.Method)
	}
	cseq, _ := sipmsg.ParseCSeq(m.Headers.Get("CSeq"))
	status := strconv.Itoa(int(m.Status))
	return what == status || what == status+" "+string(cseq.Method)
}

func (m *Message) String() string { return fmt.Sprintf("%s at %v", describe(m.Message), m.At) }

func describe(m *sipmsg.Message) string {
	id, _ := m.Identify()
	details := []string{id.CSeq.String(), "to-tag " + strconv.Quote(id.ToTag)}
	for _, h := range m.Headers.Only("RSeq", "RAck", "P-Early-Media", "Content-Type", "Warning") {
		details = append(details, h.Name+": "+h.Value)
	}
	return m.Summary() + " (" + strings.Join(details, ", ") + ")"
}

// Header joins the lines of that name with commas.
func (m *Message) Header(name string) string {
	var values []string
	for _, h := range m.Headers.Only(name) {
		values = append(values, h.Value)
	}
	return strings.Join(values, ", ")
}

// SDP is the session description, or "".
func (m *Message) SDP() string {
	body, _ := m.Content()
	return string(body.SDP.Bytes())
}

// SDPLine is the rest of the last line of the SDP that begins with prefix, such as "o=".
func (m *Message) SDPLine(prefix string) (rest string) {
	for line := range strings.Lines(m.SDP()) {
		if after, found := strings.CutPrefix(line, prefix); found {
			rest = strings.TrimSpace(after)
		}
	}
	return rest
}

// RTP is the address in the SDP of one audio stream, or the zero value.
func (m *Message) RTP() netip.AddrPort {
	var family, host string
	var port uint16
	_, _ = fmt.Sscan(m.SDPLine("c=IN "), &family, &host)
	_, _ = fmt.Sscan(m.SDPLine("m=audio "), &port)
	addr, _ := netip.ParseAddr(host)
	return netip.AddrPortFrom(addr, port)
}

// Arrivals lists when the message came so far, retransmissions included.
func (m *Message) Arrivals() []time.Duration {
	m.peer.settle()
	m.peer.mu.Lock()
	defer m.peer.mu.Unlock()
	return slices.Clone(m.arrivals)
}

// Want checks whole header values, each written as "Name: value".
func (m *Message) Want(lines ...string) *Message {
	m.peer.t.Helper()
	for _, line := range lines {
		name, want, _ := strings.Cut(line, ": ")
		if got := m.Header(name); got != want {
			m.peer.t.Errorf("%v has %s: %q, want %q", m, name, got, want)
		}
	}
	return m
}

// WantIn checks that a header holds some text.
func (m *Message) WantIn(name, text string) *Message {
	m.peer.t.Helper()
	if got := m.Header(name); !strings.Contains(got, text) {
		m.peer.t.Errorf("%v has %s: %q, want %q in it", m, name, got, text)
	}
	return m
}

// WantNo checks that headers are absent.
func (m *Message) WantNo(names ...string) *Message {
	m.peer.t.Helper()
	for _, h := range m.Headers.Only(names...) {
		m.peer.t.Errorf("%v has %s: %q, want none", m, h.Name, h.Value)
	}
	return m
}

// WantSDP checks that there is a session description, with lines that begin as given.
func (m *Message) WantSDP(lines ...string) *Message {
	m.peer.t.Helper()
	for _, line := range append([]string{"v=0"}, lines...) {
		if !strings.Contains("\n"+m.SDP(), "\n"+line) {
			m.peer.t.Errorf("%v lacks %q in its SDP:\n%s", m, line, m.SDP())
		}
	}
	return m
}

// WantNoBody checks that the body is empty.
func (m *Message) WantNoBody() *Message {
	m.peer.t.Helper()
	if len(m.Body) > 0 {
		m.peer.t.Errorf("%v has a body, want none:\n%s", m, m.Body)
	}
	return m
}

// WantAt checks every arrival so far, in seconds.
func (m *Message) WantAt(seconds ...float64) *Message {
	m.peer.t.Helper()
	want := make([]time.Duration, len(seconds))
	for i, s := range seconds {
		want[i] = time.Duration(s * float64(time.Second)).Round(time.Microsecond)
	}
	if got := m.Arrivals(); !slices.Equal(got, want) {
		m.peer.t.Errorf("%s came at %v, want %v", describe(m.Message), got, want)
	}
	return m
}
