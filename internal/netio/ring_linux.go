package netio

import "github.com/ims-mrf/mrf/internal/netio/uring"

// ringSender sends a batch with one system call.
type ringSender struct {
	HeapBatch
	ring *uring.Ring
}

func newRingSender() (Sender, error) {
	ring, err := uring.New(BatchSize)
	if err != nil {
		return nil, err
	}
	return &ringSender{NewHeapBatch(), ring}, nil
}

func (r *ringSender) Send(batch []Datagram) {
	for i := range batch {
		r.ring.Queue(int(batch[i].Handle), batch[i].Data)
	}
	for _, i := range r.ring.Submit() {
		if d := &batch[i]; d.Handle == NoHandle {
			d.Refusal = d.Port.SendRTP(d.Data)
		} else {
			d.Refusal = markUnreachable(r.ring.Errno(i))
		}
	}
}

func (r *ringSender) Close() { r.ring.Close() }
