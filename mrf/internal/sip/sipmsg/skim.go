package sipmsg

import (
	"bytes"
	"unsafe"
)

// IsInvite looks only at the first word of a message.
func IsInvite(data []byte) bool { return bytes.HasPrefix(data, []byte(Invite+" ")) }

// AcksStatelessResponse reports an ACK that has a StatelessTag, and so has nothing to stop.
func AcksStatelessResponse(data []byte) bool {
	return bytes.HasPrefix(data, []byte(Ack+" ")) && bytes.Contains(data, statelessMark)
}

// Skimmer finds the lines of a message where they lie, and allocates nothing. The zero value is ready.
type Skimmer struct{ message Message }

// Skim returns a plain message as Parse would, or else nil. The message and all its strings are
// valid only until data changes or Skim is called again.
func (s *Skimmer) Skim(data []byte) *Message {
	head, body, isPlain := cutPlain(data)
	s.message = Message{Headers: s.message.Headers[:0]}
	if !isPlain || !s.message.readPlain(unsafe.String(unsafe.SliceData(head), len(head)), body) {
		return nil
	}
	return &s.message
}
