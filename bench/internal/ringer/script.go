package ringer

import (
	"fmt"
	"net/netip"
	"strings"
)

// callID is the start of a call's Call-ID, tag and branches. Each ends in four digits of its own.
type callID uint64

const idDigits = 16

const (
	dialog = `From: <sip:caller@LOCAL>;tag=%016[1]x0001
Call-ID: %016[1]x0002
`
	inviteVia = "Via: SIP/2.0/UDP LOCAL;rport;branch=z9hG4bK%016[1]x0003\nMax-Forwards: 70\n"

	inviteText = "INVITE TARGET SIP/2.0\n" + inviteVia + dialog + `To: <TARGET>
CSeq: 1 INVITE
Contact: <sip:mrf@LOCAL>
Allow: INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO
Supported: 100rel, timer, 199
Session-Expires: 1800
Min-SE: 90
P-Early-Media: supported
Content-Type: application/sdp
Content-Length: %[2]d

%[3]s`
	offerText = `v=0
o=- %[1]d 1 IN IP4 %[2]s
s=-
c=IN IP4 %[2]s
t=0 0
m=audio %[3]d RTP/AVP 0 8 101
a=rtpmap:0 PCMU/8000
a=rtpmap:8 PCMA/8000
a=rtpmap:101 telephone-event/8000
a=fmtp:101 0-15
a=ptime:20
a=sendrecv
`
	prackText = "PRACK %[2]s SIP/2.0\nVia: SIP/2.0/UDP LOCAL;rport;branch=z9hG4bK%016[1]x0004\nMax-Forwards: 70\n" + dialog + `To: %[3]s
CSeq: 2 PRACK
RAck: %[4]s 1 INVITE
Supported: timer
Content-Length: 0

`
	cancelText = "CANCEL TARGET SIP/2.0\n" + inviteVia + dialog + "To: <TARGET>\nCSeq: 1 CANCEL\nReason: Q.850;cause=16\nContent-Length: 0\n\n"
	ackText    = "ACK TARGET SIP/2.0\n" + inviteVia + dialog + "To: %[2]s\nCSeq: 1 ACK\nContent-Length: 0\n\n"
	// The ACK for a 2xx is a transaction of its own (RFC 3261 section 13.2.2.4).
	confirmText = "ACK %[2]s SIP/2.0\nVia: SIP/2.0/UDP LOCAL;rport;branch=z9hG4bK%016[1]x0005\nMax-Forwards: 70\n" + dialog +
		"To: %[3]s\nCSeq: 1 ACK\nContent-Length: 0\n\n"
)

// script holds the texts above with all filled in that calls share.
type script struct{ inviteFormat, offerFormat, prackFormat, cancelFormat, ackFormat, confirmFormat string }

func newScript(local, uri string) script {
	fill := strings.NewReplacer("\n", "\r\n", "LOCAL", local, "TARGET", strings.ReplaceAll(uri, "%", "%%")).Replace
	return script{fill(inviteText), fill(offerText), fill(prackText), fill(cancelText), fill(ackText), fill(confirmText)}
}

func (s *script) invite(id callID, media netip.AddrPort) []byte {
	offer := fmt.Appendf(nil, s.offerFormat, uint32(id), media.Addr().String(), media.Port())
	return fmt.Appendf(nil, s.inviteFormat, id, len(offer), offer)
}

func (s *script) prack(id callID, res *response) []byte {
	return fmt.Appendf(nil, s.prackFormat, id, res.contact, res.to, res.rseq)
}

func (s *script) cancel(id callID) []byte { return fmt.Appendf(nil, s.cancelFormat, id) }

func (s *script) ack(id callID, to []byte) []byte { return fmt.Appendf(nil, s.ackFormat, id, to) }

func (s *script) confirm(res *response) []byte {
	return fmt.Appendf(nil, s.confirmFormat, res.id, res.contact, res.to)
}
