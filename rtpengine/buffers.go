package rtpengine

const maxSpareBuffers = 64

// bufferPool lends out buffers for RTCP. Unlike a sync.Pool, it loses none to the
// collector or the race detector, so reports allocate nothing.
type bufferPool chan *[maxDatagramSize]byte

func (p bufferPool) borrow() *[maxDatagramSize]byte {
	select {
	case buffer := <-p:
		return buffer
	default:
		return new([maxDatagramSize]byte)
	}
}

func (p bufferPool) giveBack(buffer *[maxDatagramSize]byte) {
	select {
	case p <- buffer:
	default:
	}
}
