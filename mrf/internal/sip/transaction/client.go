package transaction

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// ErrTimeout is the Err of the 408 that stands for no response.
var ErrTimeout = errors.New("no response")

// Client is a client transaction. Its methods and its callback run in the call's loop.
type Client struct {
	layer   *Layer
	loop    *loop.Loop
	flow    transport.Flow
	machine *sip.ClientTx
	branch  string
	sentBy  netip.AddrPort
	data    []byte

	provisionals Allowance
	copiesSent   atomic.Uint32
	// waitIsOver is set, in the read loop, by the first response, or else by the transaction's end.
	waitIsOver atomic.Bool
	// copiesRefused counts those that drew an ICMP error.
	copiesRefused, lastCopyRefused uint32
	ignoresICMP                    bool

	request    *sipmsg.Message // until the final response
	final      sipmsg.Status
	ack        *sipmsg.Message // of a failure
	onResponse func(*Received)
	// overUDP takes over a large request that TCP could not carry.
	overUDP *Client
}

// Send adds a Via to req and sends it. onResponse gets any provisional responses and then
// exactly one final one. For an INVITE it also gets each further 2xx, be it a retransmission
// or another fork's (RFC 6026 section 7.2).
//
// A request too large for UDP goes over TCP, if the peer takes it (RFC 3261 section 18.1.1).
func (l *Layer) Send(lp *loop.Loop, req *sipmsg.Message, flow transport.Flow, onResponse func(*Received)) *Client {
	stream, isLarge := flow.ForSize(req.Size())
	if !isLarge {
		return l.start(lp, req, AddVia(req, flow), flow, onResponse)
	}
	first := *req
	first.Headers = slices.Clone(req.Headers) // each try gets its own Via
	var c *Client
	c = l.start(lp, &first, AddVia(&first, stream), stream, func(res *Received) {
		if res.Err != nil && res.Status == sipmsg.ServiceUnavailable {
			c.overUDP = l.start(lp, req, AddVia(req, flow), flow, onResponse)
			c.overUDP.ignoresICMP = c.ignoresICMP
			return
		}
		onResponse(res)
	})
	return c
}

// AddVia puts our Via on a request, and returns its new branch.
func AddVia(req *sipmsg.Message, flow transport.Flow) string {
	branch := branchCookie + sipmsg.NewToken()
	via := "SIP/2.0/" + string(flow.Protocol()) + " " + flow.Advertised().String() + ";rport;branch=" + branch
	req.Headers = slices.Insert(req.Headers, 0, sipmsg.Header{Name: "Via", Value: via})
	return branch
}

func (l *Layer) start(lp *loop.Loop, req *sipmsg.Message, branch string, flow transport.Flow, onResponse func(*Received)) *Client {
	c := &Client{layer: l, loop: lp, flow: flow, branch: branch, sentBy: flow.Advertised(), data: req.Marshal(), request: req, onResponse: onResponse}
	k := clientKey{branch: branch, method: req.Method}
	c.machine = sip.NewClientTx("", requestInput(req.Method, flow), output(c.transmit), silent)
	c.machine.OnTerminate(func(string, error) {
		l.mu.Lock()
		l.clients.remove(k)
		l.stopWaiting(c)
		l.mu.Unlock()
		lp.Post(func() { c.fail(sipmsg.RequestTimeout, ErrTimeout) })
	})
	l.unsettled.Add(1)
	l.mu.Lock()
	l.clients.add(k, c)
	if !flow.Protocol().IsStream() {
		l.unanswered.add(c)
	}
	l.mu.Unlock()
	l.trace(req, flow, true)
	_ = c.machine.Init() // fails only if output does
	return c
}

func (c *Client) transmit(standIn sip.Message) {
	// The machine's own ACK is made from the stand-in; receive sends the real one.
	if standIn != c.machine.Origin() {
		return
	}
	if c.copiesSent.Add(1) > 1 {
		c.layer.retransmissions.Add(1)
	}
	c.flow.SendRequest(c.data, c.isUnanswered, func(err error) {
		c.loop.Post(func() { c.fail(sipmsg.ServiceUnavailable, err) })
	})
}

func (c *Client) isUnanswered() bool { return !c.waitIsOver.Load() }

// stopWaiting needs the layer's lock.
func (l *Layer) stopWaiting(c *Client) {
	if !c.waitIsOver.Swap(true) {
		l.unanswered.remove(c)
	}
}

// wrote reports whether a response's Via names us as the request's did (RFC 3261 section 18.1.2).
func (c *Client) wrote(via sipmsg.Via) bool {
	addr, _ := sipmsg.URI{Host: via.Host}.Addr()
	return addr.WithZone("") == c.sentBy.Addr().WithZone("") && cmp.Or(via.Port, c.flow.Protocol().DefaultPort()) == c.sentBy.Port()
}

// post drops what the call has no room for. Any number of provisional responses may come, and
// each can cost a PRACK and a response to the caller, so they must not crowd out the final one.
func (c *Client) post(res *Received) {
	if res.Status.IsFinal() {
		c.loop.TryPost(func() { c.receive(res) })
	} else if places := PlacesOf(res.Message); c.layer.Admit(&c.provisionals, places) {
		c.loop.Post(func() {
			c.layer.Settle(&c.provisionals, places, places)
			c.receive(res)
		})
	}
}

func (c *Client) receive(res *Received) {
	switch {
	case c.final == 0:
		c.feed(res.Status)
		if res.Status.IsFailure() && c.request.Method == sipmsg.Invite {
			c.ack = c.derive(sipmsg.Ack, res.Headers.Get("To"))
			c.layer.SendStateless(c.ack, c.flow)
		}
		c.deliver(res)
	case res.Status.IsFailure() && c.ack != nil:
		// The machine would sleep 4 s on a repeated failure, holding its lock.
		c.layer.SendStateless(c.ack, c.flow)
	case res.Status.IsSuccess() && c.onResponse != nil:
		c.onResponse(res)
	}
}

// feed steps the machine, which blocks until its copy of the response is read.
func (c *Client) feed(status sipmsg.Status) {
	stepped := make(chan struct{})
	go func() {
		defer close(stepped)
		c.machine.Receive(responseInput(status))
	}()
	select {
	case <-c.machine.Responses():
		<-stepped
	case <-stepped:
	}
}

func (c *Client) deliver(res *Received) {
	onResponse := c.onResponse
	if res.Status.IsFinal() {
		// Even after a failure, a forking proxy may pass on a 2xx that must be ACKed.
		if c.request.Method != sipmsg.Invite {
			c.onResponse = nil
		}
		c.final, c.request = res.Status, nil
		c.layer.unsettled.Add(-1)
	}
	onResponse(res)
}

func (c *Client) fail(status sipmsg.Status, cause error) {
	if c.final != 0 {
		return
	}
	c.machine.Terminate()
	c.deliver(&Received{Message: &sipmsg.Message{Status: status}, Flow: c.flow, Err: cause})
}

// Abandon gives up on a request that has no final response; the callback gets a 408.
func (c *Client) Abandon() { cmp.Or(c.overUDP, c).fail(sipmsg.RequestTimeout, ErrTimeout) }

// Cancel sends the CANCEL of an INVITE that has a provisional but no final response
// (RFC 3261 section 9.1).
func (c *Client) Cancel(headers sipmsg.Headers) {
	if c = cmp.Or(c.overUDP, c); c.final != 0 {
		return
	}
	cancel := c.derive(sipmsg.Cancel, c.request.Headers.Get("To"))
	cancel.Headers = append(cancel.Headers, headers...)
	c.layer.start(c.loop, cancel, c.branch, c.flow, func(*Received) {})
}

// derive builds the ACK or CANCEL that shares the INVITE's branch.
func (c *Client) derive(method sipmsg.Method, to string) *sipmsg.Message {
	req := &sipmsg.Message{Method: method, URI: c.request.URI, Headers: c.request.Headers.Only("Via", "Route", "From", "Call-ID")}
	number, _, _ := strings.Cut(c.request.Headers.Get("CSeq"), " ")
	req.Headers.Add("To", to)
	req.Headers.Add("CSeq", number+" "+string(method))
	req.Headers.Add("Max-Forwards", "70")
	return req
}
