package rtpengine

import "github.com/ims-mrf/mrf/rtpengine/internal/uring"

// ringSender sends a batch with one system call.
type ringSender struct {
	ring *uring.Ring
}

func newRingSender() (sender, error) {
	ring, err := uring.New(batchSize)
	if err != nil {
		return nil, err
	}
	return ringSender{ring}, nil
}

func (r ringSender) send(batch []packet) {
	for i := range batch {
		r.ring.Queue(batch[i].stream.descriptor, batch[i].bytes())
	}
	for _, i := range r.ring.Submit() {
		batch[i].refused = true
	}
}

func (r ringSender) close() { r.ring.Close() }
