package rtpengine

import (
	"fmt"
	"time"

	"github.com/pion/rtp"
)

// Sink takes the RTP that a stream's peer sends.
type Sink interface {
	// Packet gets each packet as it arrives: of any payload type, and perhaps late or repeated.
	// The time of arrival is on the clock that a Source is given.
	//
	// Calls come one at a time, on a goroutine that other streams share, and may overlap those to
	// a Source. It must not block, keep the header or payload, or call the stream's methods.
	Packet(header *rtp.Header, payload []byte, at time.Duration)
}

// SetSink replaces the stream's sink, which may be nil. Once it or Close returns, the former
// sink is called no more. After an error the stream is as it was.
func (s *Stream) SetSink(sink Sink) error {
	s.controlMu.Lock()
	defer s.controlMu.Unlock()
	if s.closed.Load() {
		return ErrClosed
	}
	if err := s.port.WantAudio(sink != nil); err != nil {
		return fmt.Errorf("listen to RTP stream: %w", err)
	}
	s.sendMu.Lock()
	defer s.sendMu.Unlock()
	s.sink = sink
	s.announceFormat()
	return nil
}
