package netio

import "golang.org/x/sys/unix"

const (
	firstDynamicType   = 96
	maxEventsSize      = udpHeaderSize + FixedHeaderSize + 8*4 // eight events (RFC 4733 §2.3)
	maxSecureEventSize = maxEventsSize + 16 + 4                // and a tag and MKI

	maxFilterSources = 128
)

// audioFilter has the kernel drop the audio of a port that does not want it.
type audioFilter struct{ sieve Sieve }

func (f *audioFilter) noteUnwanted(fd int, t Traffic, datagram []byte) {
	switch changed := f.sieve.NoteUnwanted(t, datagram); {
	case changed && f.sieve.Ready():
		attachFilter(fd, f.appendProgram(make(program, 0, 32), t))
	case changed:
		detachFilter(fd)
	}
}

func (f *audioFilter) appendProgram(p program, t Traffic) program {
	if t.Multiplexed {
		p = append(p, keepRTCP...)
	}
	p = append(p, loadPayloadType...)
	if t.EventPayloadType != 0 {
		p = append(p, when(unix.BPF_JEQ, uint32(t.EventPayloadType), keep)...)
	}
	switch {
	case t.Secure:
		p = append(p, keepOneIn(uint32(t.Sample()))...)
	case t.ModeRequests:
		p = append(p, unless(unix.BPF_JEQ, uint32(f.sieve.PayloadType), keep)...)
		p = append(append(p, loadPayloadOctet...), compute(unix.BPF_RSH, RequestShift))
		p = append(p, unless(unix.BPF_JEQ, uint32(f.sieve.Request), keep)...)
	}
	return append(p, drop)
}

func (f *audioFilter) remove(fd int) {
	if f.sieve.Ready() {
		detachFilter(fd)
	}
	f.sieve = Sieve{}
}

// dropAudio has the kernel drop most audio at a shared port, but for that from the given ports.
// Payload types cannot tell telephone events, as each call has its own: their size must.
func dropAudio(fd int, exceptFrom map[uint16]int) {
	if len(exceptFrom) > maxFilterSources {
		detachFilter(fd)
		return
	}
	p := program{load(unix.BPF_H, sourcePortOffset)}
	for port := range exceptFrom {
		p = append(p, when(unix.BPF_JEQ, uint32(port), keep)...)
	}
	p = append(append(p, load(unix.BPF_B, udpHeaderSize)), unless(unix.BPF_JEQ, PlainRTP, keep)...)
	p = append(append(p, keepRTCP...), keepOneIn(rolloverSample)...)
	p = append(append(p, loadLength), unless(unix.BPF_JGT, maxEventsSize, keep)...)
	p = append(append(p, loadPayloadType...), unless(unix.BPF_JGE, firstDynamicType, drop)...)
	p = append(append(p, loadLength), unless(unix.BPF_JGT, maxSecureEventSize, keep)...)
	attachFilter(fd, append(append(p, keepOneIn(modeRequestSample)...), drop))
}
