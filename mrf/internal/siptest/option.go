package siptest

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// Option changes a message just before it is sent.
type Option func(*sipmsg.Message)

// With sets header lines such as "Require: 100rel", in place of any of the same names.
func With(lines ...string) Option {
	return func(m *sipmsg.Message) {
		var added sipmsg.Headers
		for _, line := range lines {
			name, value, _ := strings.Cut(line, ":")
			m.Headers = m.Headers.Without(name)
			added.Add(name, strings.TrimSpace(value))
		}
		m.Headers = append(m.Headers, added...)
	}
}

// Without removes headers.
func Without(names ...string) Option {
	return func(m *sipmsg.Message) { m.Headers = m.Headers.Without(names...) }
}

// Body attaches a body.
func Body(contentType, text string) Option {
	return func(m *sipmsg.Message) {
		With("Content-Type: " + contentType)(m)
		m.Body = []byte(text)
	}
}

// SDP attaches the peer's Description.
func (p *Peer) SDP(lines ...string) Option { return p.SDPAt(p.RTP, lines...) }

// SDPAt is SDP for another address.
func (p *Peer) SDPAt(rtp netip.AddrPort, lines ...string) Option {
	return Body(sipmsg.SDPType, p.Description(rtp, lines...))
}

// Description is PCMU and telephone events at an address, followed by lines such as
// "a=sendonly". If the first line is an m-line, it stands in place of that audio; "PORT" in a
// line becomes the port. The version rises whenever the text differs from the peer's last.
func (p *Peer) Description(rtp netip.AddrPort, lines ...string) string {
	if len(lines) == 0 || !strings.HasPrefix(lines[0], "m=") {
		lines = append([]string{"m=audio PORT RTP/AVP 0 101", "a=rtpmap:101 telephone-event/8000"}, lines...)
	}
	media := strings.ReplaceAll(strings.Join(lines, "\r\n"), "PORT", fmt.Sprint(rtp.Port()))
	rest := fmt.Sprintf("s=-\r\nc=%s\r\nt=0 0\r\n%s\r\n", connection(rtp.Addr()), media)
	p.mu.Lock()
	defer p.mu.Unlock()
	if rest != p.lastSDP {
		p.lastSDP = rest
		p.sdpVersion++
	}
	return fmt.Sprintf("v=0\r\no=peer 1 %d %s\r\n%s", p.sdpVersion, connection(p.Addr.Addr()), rest)
}

func connection(addr netip.Addr) string {
	if addr.Is4() {
		return "IN IP4 " + addr.String()
	}
	return "IN IP6 " + addr.String()
}
