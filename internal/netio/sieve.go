package netio

const (
	// unwantedBeforeFilter is how many useless datagrams cost about as much as
	// attaching a filter. Calls that send no audio never pay for one.
	unwantedBeforeFilter = 8

	// A filter keeps one packet in so many, for what it cannot see.
	rolloverSample    = 1024 // SRTP must see one in 32,768 (RFC 3711 §3.3.1)
	modeRequestSample = 8

	// RequestShift is that of a mode request in the payload's first octet.
	RequestShift = 4
)

// Sieve learns what a filter may drop at a port that does not want audio.
type Sieve struct {
	unwanted uint8
	// What those datagrams had in common, if their mode requests can be read.
	PayloadType, Request uint8
}

// Ready reports whether it has seen enough.
func (s *Sieve) Ready() bool { return s.unwanted == unwantedBeforeFilter }

// NoteUnwanted reports whether a datagram has changed what Ready says.
func (s *Sieve) NoteUnwanted(t Traffic, datagram []byte) (changed bool) {
	wasReady := s.Ready()
	if offset, ok := PayloadOffset(datagram); t.ModeRequests && !t.Secure && ok && offset < len(datagram) {
		if payloadType, request := datagram[1]&PayloadTypeMask, datagram[offset]>>RequestShift; payloadType != s.PayloadType || request != s.Request {
			*s = Sieve{PayloadType: payloadType, Request: request}
		}
	}
	s.unwanted = min(s.unwanted+1, unwantedBeforeFilter)
	return s.Ready() != wasReady
}

// Sample is one in how many packets of SRTP a filter keeps, a power of two.
func (t Traffic) Sample() uint16 {
	if t.ModeRequests {
		return modeRequestSample
	}
	return rolloverSample
}
