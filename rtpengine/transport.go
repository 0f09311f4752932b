package rtpengine

import "time"

// maxDatagramSize is the most that is read of one datagram.
const maxDatagramSize = 1500

// transport is what differs between back ends.
type transport interface {
	// open binds the stream's two ports, and from then on passes what arrives
	// to its receiveRTP and receiveRTCP. It may change the stream's port.
	open(*Stream) (sockets, error)
	newSender() (sender, error)
	newAlarm() (alarm, error)
	// close waits for the transport's goroutines. Every stream is closed by then.
	close()
}

// sockets is one stream's pair. sendRTP is called under the stream's sendMu,
// connect under both of its locks, and the others under its controlMu.
type sockets interface {
	// connect prepares for the peer that is about to replace the stream's.
	connect(Peer) error
	sendRTP([]byte) error
	sendRTCP([]byte) error
	// pollRTCP takes in the reports that are waiting, if nothing else does.
	pollRTCP()
	close()
}

// packet is one RTP packet of a batch.
type packet struct {
	stream  *Stream
	size    int
	refused bool
	buffer  [maxPacketSize]byte
}

func (p *packet) bytes() []byte { return p.buffer[:p.size] }

// sender belongs to one pacer.
type sender interface {
	// send tries every packet, marks those that were refused, and keeps none.
	send([]packet)
	close()
}

// plainSender makes a system call for each packet.
type plainSender struct{}

func (plainSender) send(batch []packet) {
	for i := range batch {
		p := &batch[i]
		p.refused = p.stream.sockets.sendRTP(p.bytes()) != nil
	}
}

func (plainSender) close() {}

// alarm is how a pacer sleeps.
type alarm interface {
	// sleep may return early.
	sleep(time.Duration)
	// ring ends the present or the next sleep within a tick.
	ring()
	close()
}
