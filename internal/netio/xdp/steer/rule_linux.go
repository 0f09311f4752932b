package steer

import (
	"net/netip"
	"structs"
	"unsafe"

	"github.com/ims-mrf/mrf/internal/netio"
)

// Admission is what a port lets in.
type Admission uint8

const (
	Closed     Admission = iota // the port is not ours
	Nothing                     // which, unlike a closed port, draws no ICMP error
	NoAudio                     // all that the Sieve keeps
	Everything                  // from its source
)

// Rule says what becomes of the datagrams to one port. Those that it does not match are left to the kernel.
type Rule struct {
	Admits Admission
	Local  netip.Addr
	From   netip.AddrPort // port 0 matches any port, and the unspecified address any host
	Inbox  netio.Inbox
	// Budget is the most datagrams that are let in within a window of about an eighth of a second,
	// so that a flood leaves room in the inbox for other ports.
	Budget uint16

	netio.Traffic
	Sieve netio.Sieve
}

// none is a payload type that no packet has.
const none = 0xFF

// entry is a Rule as the programs read it.
type entry struct {
	_ structs.HostLayout
	setting
	window, spent uint32 // the filter's own
}

type setting struct {
	local, peer [16]byte // IPv4 is mapped
	peerPort    uint16
	inbox       netio.Inbox
	budget      uint16
	sampleMask  uint16 // keeps a sequence number that has all of these bits, if there are any
	admits      Admission
	eventType   uint8
	// Unless audioType is none, it keeps a packet that differs from these.
	audioType, request uint8
	_                  [4]byte
}

const (
	localField      = int16(unsafe.Offsetof(entry{}.local))
	peerField       = int16(unsafe.Offsetof(entry{}.peer))
	peerPortField   = int16(unsafe.Offsetof(entry{}.peerPort))
	inboxField      = int16(unsafe.Offsetof(entry{}.inbox))
	budgetField     = int16(unsafe.Offsetof(entry{}.budget))
	sampleMaskField = int16(unsafe.Offsetof(entry{}.sampleMask))
	admitsField     = int16(unsafe.Offsetof(entry{}.admits))
	eventTypeField  = int16(unsafe.Offsetof(entry{}.eventType))
	audioTypeField  = int16(unsafe.Offsetof(entry{}.audioType))
	requestField    = int16(unsafe.Offsetof(entry{}.request))
	windowField     = int16(unsafe.Offsetof(entry{}.window))
	spentField      = int16(unsafe.Offsetof(entry{}.spent))
)

func (r *Rule) setting() setting {
	s := setting{local: r.Local.As16(), peerPort: r.From.Port(), inbox: r.Inbox, budget: r.Budget, admits: r.Admits, eventType: none, audioType: none}
	if !r.From.Addr().IsUnspecified() {
		s.peer = r.From.Addr().As16()
	}
	if r.EventPayloadType != 0 {
		s.eventType = r.EventPayloadType
	}
	if r.Secure {
		s.sampleMask = r.Sample() - 1
	} else if r.ModeRequests {
		s.audioType, s.request = r.Sieve.PayloadType, r.Sieve.Request
	}
	return s
}
