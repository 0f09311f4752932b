package ua

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

const (
	// maxWaiting bounds the provisional responses behind one that awaits its PRACK.
	maxWaiting = 8
	// maxPracksInFlight bounds those of ours that a dialog's peer has not answered.
	maxPracksInFlight = 8
)

// inviteServer is our side of the peer's INVITE, be it the first or a re-INVITE.
type inviteServer interface {
	dialogResponse(d *Dialog, reply sipmsg.Reply, extra ...sipmsg.Header) *sipmsg.Message
	// commitSDP notes that a reliable response is going out, and reports whether it has the SDP.
	commitSDP(*Dialog) bool
	// nextRSeq is given the dialog's last, or 0.
	nextRSeq(last uint32) uint32
	sendPending2xx()
	missPrack(*Dialog)
}

// nextRSeq lets each dialog count for itself, but start where the last one stood, which also suits
// a caller that keeps one count for the whole INVITE.
func (in *Incoming) nextRSeq(last uint32) uint32 {
	in.lastRSeq = cmp.Or(last, in.lastRSeq) + 1
	return in.lastRSeq
}

func (in *Incoming) missPrack(d *Dialog) { in.abort(d, NoPrack) }

// rack names a reliable provisional response (RFC 3262 section 7.2).
type rack struct {
	rseq   uint32
	invite sipmsg.CSeq
}

// provisionalSender sends one dialog's provisional responses reliably, one at a time
// (RFC 3262 section 3).
type provisionalSender struct {
	owner   inviteServer
	tx      *transaction.Server
	last    rack
	unacked *unackedProvisional
	waiting []sipmsg.Reply
	// declined is the response whose PRACK got 491, and may come again.
	declined rack
	// forsaken is one of an earlier INVITE, whose PRACK still gets 200 and changes nothing.
	forsaken struct {
		rack
		hadOffer bool
	}
}

// serve turns to a re-INVITE.
func (p *provisionalSender) serve(owner inviteServer, tx *transaction.Server, invite sipmsg.CSeq) {
	p.forsake(false)
	p.owner, p.tx, p.last.invite = owner, tx, invite
}

func (p *provisionalSender) forsake(hadOffer bool) {
	if p.unacked != nil {
		p.unacked.stop()
		p.forsaken.rack, p.forsaken.hadOffer = p.last, hadOffer
	}
	p.unacked, p.waiting, p.declined = nil, nil, rack{}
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
	in, tx := p.owner, p.tx
	if p.unacked != nil {
		if len(p.waiting) == maxWaiting {
			p.waiting = p.waiting[1:] // the newest says how things stand
		}
		p.waiting = append(p.waiting, reply)
		return
	}
	p.last.rseq = in.nextRSeq(p.last.rseq)
	res := in.dialogResponse(d, reply,
		sipmsg.Header{Name: "Require", Value: option100rel},
		sipmsg.Header{Name: "RSeq", Value: strconv.FormatUint(uint64(p.last.rseq), 10)})
	unacked := &unackedProvisional{hasSDP: in.commitSDP(d), is199: reply.Status == sipmsg.EarlyDialogTerminated}
	p.unacked = unacked
	tx.Respond(res)
	unacked.start(d.leg.loop, timeout, func() {
		if !unacked.ceased {
			tx.Respond(res)
		}
	}, func() {
		p.unacked = nil
		d.releaseTag()
		if !unacked.ceased {
			in.missPrack(d)
		}
	})
}

func (d *Dialog) receivePrack(req *Request) {
	p := &d.provisionals
	named, valid := parseRAck(req.Headers.Get("RAck"))
	carriedSDP := false
	switch {
	case valid && p.unacked != nil && named == p.last:
		if p.unacked.is199 && d.state == early {
			d.terminate()
		}
		carriedSDP = p.unacked.hasSDP
		p.unacked.stop()
		p.unacked = nil
	case valid && named == p.declined:
		p.declined = rack{}
	case valid && named == p.forsaken.rack:
		reply := sipmsg.Reply{Status: sipmsg.OK}
		if req.Body.SDP != nil && !p.forsaken.hadOffer {
			reply.Status = sipmsg.RequestPending // an offer that builds on a session that was undone
		}
		req.Respond(reply)
		return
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
		p.declined = named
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

func parseRAck(value string) (named rack, valid bool) {
	fields := strings.Fields(value)
	if len(fields) != 3 {
		return rack{}, false
	}
	number, err := strconv.ParseUint(fields[0], 10, 32)
	cseq, _ := sipmsg.ParseCSeq(fields[1] + " " + fields[2])
	return rack{uint32(number), cseq}, err == nil && number != 0
}

// rseqOf returns 0 for a provisional response that was not sent reliably.
func rseqOf(res *transaction.Received) uint32 {
	number, err := strconv.ParseUint(res.Headers.Get("RSeq"), 10, 32)
	if err != nil || res.ID.ToTag == "" || !res.Headers.Lists("Require", option100rel) {
		return 0
	}
	return uint32(number)
}

// takeRSeq reports whether a reliable response is the next in order (RFC 3262 section 4), and may
// have its PRACK now. If not, the peer sends it again.
func (d *Dialog) takeRSeq(last *uint32, rseq uint32) bool {
	if *last != 0 && rseq != *last+1 || d.pracksInFlight == maxPracksInFlight {
		return false
	}
	*last = rseq
	return true
}

func (d *Dialog) sendPrack(rseq uint32, invite sipmsg.CSeq, content sipmsg.Content) {
	header := sipmsg.Field("RAck", strconv.FormatUint(uint64(rseq), 10)+" "+invite.String())
	content.Headers = append(header, content.Headers...)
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
