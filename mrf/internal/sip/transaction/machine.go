package transaction

import (
	"log/slog"
	"net"

	"github.com/emiago/sipgo/sip"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// A client's state machine looks only at the kind of a message, so it is fed shared stand-ins while
// the transaction keeps the real bytes. A parsed message would otherwise stay in memory for
// the 32 s that a transaction outlives its response.
var (
	provisionalInput = sip.NewResponse(int(sipmsg.Trying), "")
	successInput     = sip.NewResponse(int(sipmsg.OK), "")
	failureInput     = sip.NewResponse(int(sipmsg.ServerError), "")

	datagramInvite = requestStandIn(sip.INVITE, transport.UDP)
	streamInvite   = requestStandIn(sip.INVITE, transport.TCP)
	datagramOther  = requestStandIn(sip.OPTIONS, transport.UDP)
	streamOther    = requestStandIn(sip.OPTIONS, transport.TCP)

	silent = slog.New(slog.DiscardHandler)
)

func requestStandIn(method sip.RequestMethod, protocol transport.Protocol) *sip.Request {
	req := sip.NewRequest(method, sip.Uri{})
	req.AppendHeader(&sip.CSeqHeader{MethodName: method})
	req.SetTransport(string(protocol))
	return req
}

func requestInput(method sipmsg.Method, flow transport.Flow) *sip.Request {
	switch invite, stream := method == sipmsg.Invite, flow.Protocol().IsStream(); {
	case invite && stream:
		return streamInvite
	case invite:
		return datagramInvite
	case stream:
		return streamOther
	}
	return datagramOther
}

func responseInput(status sipmsg.Status) *sip.Response {
	switch {
	case status.IsFailure():
		return failureInput
	case status.IsSuccess():
		return successInput
	}
	return provisionalInput
}

// output is the sip.Connection of one machine: it is called when the machine wants to send.
type output func(sip.Message)

func (o output) WriteMsg(standIn sip.Message) error {
	o(standIn)
	return nil
}

func (output) LocalAddr() net.Addr    { return nil }
func (output) Ref(int) int            { return 1 }
func (output) TryClose() (int, error) { return 1, nil }
func (output) Close() error           { return nil }
