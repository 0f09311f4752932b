package ua

import (
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// maxWaiting bounds the provisional responses behind one that awaits its PRACK.
const maxWaiting = 8

// provisionalSender sends one dialog's provisional responses reliably, one at a time
// (RFC 3262 section 3).
type provisionalSender struct {
	owner   *Incoming
	rseq    uint32
	unacked *unackedProvisional
	waiting []sipmsg.Reply
	// declined is the RSeq whose PRACK got 491, and may come again.
	declined uint32
}

type unackedProvisional struct {
	retransmission
	hasSDP bool
	is199  bool
	// ceased is set once a final response has gone. Only a late PRACK is still awaited.
	ceased bool
}

func (p *provisionalSender) hasUnackedSDP() bool {
	return p.unacked != nil && p.unacked.hasSDP && !p.unacked.ceased
}

func (p *provisionalSender) cease() {
	if p.waiting = nil; p.unacked != nil {
		p.unacked.ceased = true
	}
}

func (d *Dialog) sendReliably(reply sipmsg.Reply) {
	p := &d.provisionals
	in := p.owner
	if p.unacked != nil {
		if len(p.waiting) == maxWaiting {
			p.waiting = p.waiting[1:] // the newest says how things stand
		}
		p.waiting = append(p.waiting, reply)
		return
	}
	// Each dialog counts for itself, but starts where the last one stood, which also suits
	// a caller that keeps one count for the whole INVITE.
	if p.rseq == 0 {
		p.rseq = in.lastRSeq
	}
	p.rseq++
	in.lastRSeq = p.rseq
	res := in.dialogResponse(d, reply,
		sipmsg.Header{Name: "Require", Value: option100rel},
		sipmsg.Header{Name: "RSeq", Value: strconv.FormatUint(uint64(p.rseq), 10)})
	unacked := &unackedProvisional{hasSDP: in.commitSDP(d), is199: reply.Status == sipmsg.EarlyDialogTerminated}
	p.unacked = unacked
	in.tx.Respond(res)
	unacked.start(d.leg.loop, timeout, func() {
		if !unacked.ceased {
			in.tx.Respond(res)
		}
	}, func() {
		p.unacked = nil
		d.releaseTag()
		if !unacked.ceased {
			in.abort(d, NoPrack)
		}
	})
}

func (d *Dialog) receivePrack(req *Request) {
	p := &d.provisionals
	acknowledges := func(rseq uint32) bool { return rackMatches(req.Headers.Get("RAck"), rseq, p.owner.Request.ID.CSeq) }
	rseq, carriedSDP := p.rseq, false
	switch {
	case p.unacked != nil && acknowledges(p.rseq):
		if p.unacked.is199 && d.state == early {
			d.terminate()
		}
		carriedSDP = p.unacked.hasSDP
		p.unacked.stop()
		p.unacked = nil
	case p.declined != 0 && acknowledges(p.declined):
		rseq, p.declined = p.declined, 0
	default:
		req.Respond(sipmsg.Reply{Status: sipmsg.DoesNotExist})
		return
	}

	switch {
	case d.state == terminated:
		reply := sipmsg.Reply{Status: sipmsg.OK}
		if req.Body.SDP != nil && d.exchange != offeredInResponse {
			reply.Status = sipmsg.DoesNotExist // an offer that can have no answer
		}
		req.Respond(reply)
		d.releaseTag()
		return
	case d.exchange == offeredInResponse && carriedSDP:
		req.Respond(sipmsg.Reply{Status: sipmsg.OK})
		if !d.takeAnswer(req.Body.SDP) {
			return
		}
	case req.Body.SDP == nil:
		req.Respond(sipmsg.Reply{Status: sipmsg.OK})
	case d.exchange == idle:
		d.leg.handler.Offered(d, d.openOffer(req.Message, req.Respond, nil))
	default:
		// Only a PRACK that may have no offer can cross ours (RFC 6337 section 2.2).
		p.declined = rseq
		req.Respond(sipmsg.Reply{Status: sipmsg.RequestPending})
	}

	// The handler may have sent a response of its own by now.
	if len(p.waiting) > 0 && p.unacked == nil {
		next := p.waiting[0]
		p.waiting = p.waiting[1:]
		d.sendReliably(next)
	}
	p.owner.sendPending2xx()
}

func rackMatches(rack string, rseq uint32, invite sipmsg.CSeq) bool {
	fields := strings.Fields(rack)
	if len(fields) != 3 {
		return false
	}
	number, err := strconv.ParseUint(fields[0], 10, 32)
	cseq, _ := sipmsg.ParseCSeq(fields[1] + " " + fields[2])
	return err == nil && uint32(number) == rseq && cseq == invite
}

// rseqOf returns 0 for a provisional response that was not sent reliably.
func rseqOf(res *transaction.Received) uint32 {
	number, err := strconv.ParseUint(res.Headers.Get("RSeq"), 10, 32)
	if err != nil || res.ID.ToTag == "" || !res.Headers.Lists("Require", option100rel) {
		return 0
	}
	return uint32(number)
}

// takeRSeq reports whether a reliable response is the next in order (RFC 3262 section 4).
func (d *Dialog) takeRSeq(rseq uint32) bool {
	if d.peerRSeq != 0 && rseq != d.peerRSeq+1 {
		return false
	}
	d.peerRSeq = rseq
	return true
}

func (d *Dialog) sendPrack(rseq uint32, invite sipmsg.CSeq, content sipmsg.Content) {
	rack := sipmsg.Field("RAck", strconv.FormatUint(uint64(rseq), 10)+" "+invite.String())
	content.Headers = append(rack, content.Headers...)
	d.pracksInFlight++
	// If it fails, the callee fails the INVITE.
	d.request(sipmsg.Prack, content, func(res *transaction.Received) {
		if !res.Status.IsFinal() {
			return
		}
		d.reportEarlySuccess(withBody(res))
		d.pracksInFlight--
	})
}
