// Package transaction matches messages to transactions (RFC 3261 section 17), in wire order.
//
// sipgo's state machines decide when a client retransmits and gives up. Its own transaction
// layer is not used, because that starts a goroutine for each message and so reorders them.
package transaction

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/timers"
)

// capacity is an amount of server transactions, and of the responses that they keep.
type capacity struct{ count, bytes int64 }

var (
	// crowdedAt leaves what remains to calls that are up, and to urgent ones. Over UDP a
	// transaction stays for up to 32 s after its response, so this allows 15,000 requests a second.
	crowdedAt = capacity{count: 500_000, bytes: 500 << 20}
	fullAt    = capacity{count: 600_000, bytes: 600 << 20}
)

// Received is a valid message with what was learnt on its arrival.
type Received struct {
	*sipmsg.Message
	ID sipmsg.Identity
	// Flow is the way back to the sender.
	Flow transport.Flow
	// Err is set on a 408 or 503 that stands for a time-out or a transport error
	// (RFC 3261 section 8.1.3.1).
	Err error

	key serverKey
}

// Tracer sees each message that is sent or received, but for retransmissions by and to a
// transaction. It must not block or keep the message.
type Tracer func(msg *sipmsg.Message, flow transport.Flow, sent bool)

// Layer holds the live transactions.
type Layer struct {
	onRequest func(*Received)
	trace     Tracer
	epoch     time.Time

	timers timers.Queue
	// The server transactions that only wait for copies of their requests.
	forTimeout, forT4 lingering

	mu         sync.Mutex
	servers    table[serverKey, Server]
	clients    table[clientKey, Client]
	unanswered unanswered

	responseBytes   atomic.Int64
	unsettled       atomic.Int64
	retransmissions atomic.Uint64
}

// NewLayer passes onRequest, in the read loop, each request that no transaction absorbs.
// trace may be nil.
func NewLayer(onRequest func(*Received), trace Tracer) *Layer {
	if trace == nil {
		trace = func(*sipmsg.Message, transport.Flow, bool) {}
	}
	return &Layer{
		onRequest: onRequest, trace: trace, epoch: time.Now(), unanswered: unanswered{},
		forTimeout: lingering{period: Timeout}, forT4: lingering{period: T4},
	}
}

// clock takes a third of the memory of a [time.Time].
func (l *Layer) clock() time.Duration { return time.Since(l.epoch) }

// Receive is the transport's Receiver.
func (l *Layer) Receive(msg *sipmsg.Message, flow transport.Flow) {
	msg.RepairAddresses()
	if !msg.IsRequest() {
		l.receiveResponse(msg, flow)
		return
	}
	req, err := identifyRequest(msg, flow)
	if err != nil {
		flow.Refuse(msg, &sipmsg.Fault{Status: sipmsg.BadRequest, Text: err.Error()})
		return
	}
	if l.absorbs(req) {
		return
	}
	l.trace(msg, flow, false)
	l.onRequest(req)
}

// Unmatched identifies a request as Receive would, but does nothing with it. It returns nil if the
// request is invalid, or a transaction has it.
func (l *Layer) Unmatched(msg *sipmsg.Message, flow transport.Flow) *Received {
	msg.RepairAddresses()
	req, err := identifyRequest(msg, flow)
	if err != nil || l.server(req.key) != nil {
		return nil
	}
	return req
}

func identifyRequest(msg *sipmsg.Message, flow transport.Flow) (*Received, error) {
	id, err := msg.Identify()
	if err != nil {
		return nil, err
	}
	back, via, err := flow.ResponseFlow(msg)
	if err != nil {
		return nil, err
	}
	return &Received{Message: msg, ID: id, Flow: back, key: serverKeyOf(msg, id, via)}, nil
}

func (l *Layer) absorbs(req *Received) bool {
	if req.Method == sipmsg.Cancel { // its key is its INVITE's
		return false
	}
	server := l.server(req.key)
	return server != nil && server.absorb(req)
}

func (l *Layer) receiveResponse(msg *sipmsg.Message, flow transport.Flow) {
	id, err := msg.Identify()
	if err != nil {
		return
	}
	via, alone := soleVia(msg)
	if !alone {
		return
	}
	l.mu.Lock()
	client := l.clients.entries[clientKey{branch: via.Params.Get("branch"), method: id.CSeq.Method}]
	isOurs := client != nil && client.wrote(via)
	if isOurs {
		l.stopWaiting(client)
	}
	l.mu.Unlock()
	if isOurs {
		l.trace(msg, flow, false)
		client.post(&Received{Message: msg, ID: id, Flow: flow})
	}
}

// soleVia finds none in a response that was meant for a proxy (RFC 3261 section 8.1.3.3).
func soleVia(res *sipmsg.Message) (sipmsg.Via, bool) {
	hops := slices.Collect(res.Headers.Values("Via"))
	if len(hops) != 1 {
		return sipmsg.Via{}, false
	}
	via, err := sipmsg.ParseVia(hops[0])
	return via, err == nil
}

func (l *Layer) server(k serverKey) *Server {
	l.mu.Lock()
	s := l.servers.entries[k]
	l.mu.Unlock()
	if s == nil || !s.isLive() {
		return nil
	}
	return s
}

// SendStateless sends a message that belongs to no transaction.
func (l *Layer) SendStateless(msg *sipmsg.Message, flow transport.Flow) {
	l.trace(msg, flow, true)
	if msg.IsRequest() {
		flow.Send(msg.Marshal(), nil)
	} else {
		flow.Reply(msg.Marshal())
	}
}

// IsCrowded reports that no ordinary call should begin, although Begin still has room.
func (l *Layer) IsCrowded() bool { return l.holds(crowdedAt) }

func (l *Layer) holds(amount capacity) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return int64(len(l.servers.entries)) >= amount.count || l.responseBytes.Load() >= amount.bytes
}

// Unsettled counts the transactions that still await a final response, or the ACK of a failure.
func (l *Layer) Unsettled() int { return int(l.unsettled.Load()) }

// Retransmissions counts the requests that we, or a peer, had to send again.
func (l *Layer) Retransmissions() uint64 { return l.retransmissions.Load() }

// Len counts the transactions in the tables.
func (l *Layer) Len() int {
	l.forTimeout.expire()
	l.forT4.expire()
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.servers.entries) + len(l.clients.entries)
}

// Close ends every transaction, and with it its timers.
func (l *Layer) Close() {
	l.mu.Lock()
	servers, clients := slices.Collect(maps.Values(l.servers.entries)), slices.Collect(maps.Values(l.clients.entries))
	l.mu.Unlock()
	for _, server := range servers {
		server.Abandon()
	}
	l.forTimeout.clear()
	l.forT4.clear()
	for _, client := range clients {
		client.machine.Terminate()
	}
}
