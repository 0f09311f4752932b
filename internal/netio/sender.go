package netio

const (
	// BatchSize is the most datagrams that are sent at once.
	BatchSize = 64
	// MaxSendSize holds the longest RTP packet, and an SRTP tag after it.
	MaxSendSize = 512
)

// Datagram is one RTP packet of a batch.
type Datagram struct {
	Port    Port
	Data    []byte
	Handle  Handle // the Port's
	Refusal error  // set by Send
}

// Sender sends RTP for one goroutine.
type Sender interface {
	// Batch returns BatchSize datagrams to be filled, which are good until Send returns. The
	// Data of each has room for MaxSendSize.
	Batch() []Datagram
	// Send tries each datagram at the start of the batch, and marks those that were refused.
	Send([]Datagram)
	Close()
}

// HeapBatch is the batch of a Sender whose datagrams are copied as they go.
type HeapBatch []Datagram

func NewHeapBatch() HeapBatch {
	batch, buffers := make(HeapBatch, BatchSize), new([BatchSize][MaxSendSize]byte)
	for i := range batch {
		batch[i].Data = buffers[i][:0]
	}
	return batch
}

func (b HeapBatch) Batch() []Datagram { return b }

type plainSender struct{ HeapBatch }

// NewPlainSender returns a Sender that calls Port.SendRTP for each datagram.
func NewPlainSender() Sender { return plainSender{NewHeapBatch()} }

func (plainSender) Send(batch []Datagram) {
	for i := range batch {
		d := &batch[i]
		d.Refusal = d.Port.SendRTP(d.Data)
	}
}

func (plainSender) Close() {}
