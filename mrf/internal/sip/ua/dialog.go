package ua

import (
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

type dialogState uint8

const (
	early     dialogState = iota
	accepted              // a 2xx to the INVITE, and no ACK yet
	confirmed             // and its ACK
	terminated
)

// Dialog is one SIP dialog (RFC 3261 section 12), from either end.
type Dialog struct {
	leg      *leg
	state    dialogState
	isCaller bool
	// closing is set while our BYE awaits its response, and the peer's may cross it.
	closing          bool
	peerAllowsUpdate bool
	exchange         exchange

	localTag, remoteTag string
	local, remote       string // From and To of our requests
	localSeq, remoteSeq uint32
	path                path

	// These are for a relayed leg: see Represent.
	peerProfile, introduced *profile
	represented             *Dialog

	origin              sdp.Origin
	localSDP, remoteSDP *sdp.Description
	offer               *Offer      // the peer's, awaiting our answer
	responseSDP         responseSDP // of the INVITE that made the dialog

	// At most one of these is set, until its final response.
	incomingReinvite *incomingReinvite
	outgoingReinvite *Reinvite

	provisionals provisionalSender
	peerRSeq     uint32
	// pracksInFlight holds back an offer, which could overtake the PRACK that allows it.
	pracksInFlight int
	earlySuccess   func(*Dialog, *Message)
	unacked        *unackedSuccess
	session        sessionTimer
	// afterAck is a BYE that must wait for the ACK (RFC 3261 section 15).
	afterAck  func()
	byeReport func() sipmsg.Body
	// afterCall is set while subscriptions keep the dialog.
	afterCall func(*Request)
}

// unackedSuccess is our 2xx to an INVITE, repeated until its ACK (RFC 3261 section 13.3.1.4).
type unackedSuccess struct {
	retransmission
	seq uint32
}

// IsEarly reports that the INVITE has no final response yet.
func (d *Dialog) IsEarly() bool { return d.state == early }

// IsConfirmed reports that the INVITE's 2xx has been acknowledged.
func (d *Dialog) IsConfirmed() bool { return d.state == confirmed }

// IsOver reports that the dialog has ended.
func (d *Dialog) IsOver() bool { return d.state == terminated }

// IsEmergency reports that the dialog is part of an emergency call.
func (d *Dialog) IsEmergency() bool { return d.leg.handling == Emergency }

// Flow is the path of the message that made the dialog.
func (d *Dialog) Flow() transport.Flow { return d.path.established }

// learn takes the target and abilities from a target-refresh message (RFC 3261 section 12.2).
func (d *Dialog) learn(headers sipmsg.Headers) {
	contact := headers.First("Contact")
	if address, err := sipmsg.ParseAddress(contact); err == nil && address.URI.IsSIP() {
		d.path.contact = contact
	}
	if headers.Has("Allow") {
		d.peerAllowsUpdate = headers.Lists("Allow", string(sipmsg.Update))
	}
	if d.leg.handling != Served {
		d.peerProfile = d.peerProfile.after(headers)
	}
}

func (d *Dialog) receive(req *Request) {
	seq := req.ID.CSeq.Number
	// A PRACK that was overtaken still counts: its sender will not make another.
	if seq < d.remoteSeq && req.Method != sipmsg.Prack {
		req.Respond(sipmsg.Refusal(sipmsg.ServerError, "CSeq is out of order"))
		return
	}
	// Nor does one for a late 18x void what it overtakes: a BYE is not sent again either.
	if req.Method != sipmsg.Prack || d.state == early {
		d.remoteSeq = max(d.remoteSeq, seq)
	}
	d.followNAT(req.Received)

	switch req.Method {
	case sipmsg.Bye:
		d.receiveBye(req)
	case sipmsg.Prack:
		d.receivePrack(req)
	case sipmsg.Invite, sipmsg.Update:
		d.receiveSessionChange(req)
	default:
		if d.state == terminated {
			d.afterCall(req)
		} else {
			d.leg.handler.Requested(d, req)
		}
	}
}

// repeatUntilAck sends a 2xx to an INVITE, on any transport.
func (d *Dialog) repeatUntilAck(tx *transaction.Server, res *sipmsg.Message, seq uint32) {
	tx.Respond(res)
	d.unacked = &unackedSuccess{seq: seq}
	d.unacked.start(d.leg.loop, t2, func() { tx.Respond(res) }, func() {
		d.unacked = nil
		if d.afterAck != nil {
			d.afterAck()
			return
		}
		d.leg.role.abort(d, NoAck)
	})
}

func (d *Dialog) receiveAck(answer *sdp.Description) {
	d.unacked.stop()
	d.unacked, d.state = nil, confirmed
	if d.afterAck != nil {
		d.afterAck()
		return
	}
	if d.exchange == offeredInResponse {
		d.takeAnswer(answer)
	}
}

// hangUp sends BYE as soon as the dialog may. done, which may be nil, follows its response.
func (d *Dialog) hangUp(content sipmsg.Content, done func()) {
	d.leg.agent.byes.Add(1)
	if d.state == accepted && d.unacked != nil {
		d.afterAck = func() { d.hangUp(content, done) }
		return
	}
	d.closing = true
	d.terminate()
	d.request(sipmsg.Bye, content, func(res *transaction.Received) {
		if !res.Status.IsFinal() {
			return
		}
		if content.Original != nil && res.Status.RefusesContent() { // its author has gone, and cannot try again
			d.hangUp(sipmsg.Content{Headers: content.Headers}, done)
			d.leg.agent.byes.Add(-1)
			return
		}
		d.closing = false
		d.releaseTag()
		if d.leg.agent.byes.Add(-1); done != nil {
			done()
		}
	})
}

// Abandon ends the dialog on our side alone: the end of its leg sends the peer no BYE.
func (d *Dialog) Abandon() { d.terminate() }

// terminate stops the dialog's timers and closes what the peer is waiting for.
func (d *Dialog) terminate() {
	if d.state == terminated {
		return
	}
	d.state = terminated
	if d.incomingReinvite != nil {
		d.incomingReinvite.reject(sipmsg.Reply{Status: sipmsg.RequestTerminated}) // RFC 3261 section 15.1.2
	}
	if d.outgoingReinvite != nil {
		d.outgoingReinvite.limitWait()
	}
	if d.offer != nil {
		d.offer.refuse(sipmsg.Reply{Status: sipmsg.RequestTerminated})
	}
	if d.unacked != nil {
		d.unacked.stop()
	}
	if d.afterAck != nil {
		d.leg.agent.byes.Add(-1)
	}
	d.unacked, d.afterAck = nil, nil
	d.session.stop()
	d.provisionals.cease()
	d.releaseTag()
}

// releaseTag takes an ended dialog out of the Agent's table, once no PRACK or BYE is due.
// The dialogs of an outgoing leg share one tag, which the leg releases.
func (d *Dialog) releaseTag() {
	if d.state == terminated && !d.isCaller && !d.closing && d.provisionals.unacked == nil {
		d.leg.agent.unregister(d.leg, d.localTag)
	}
}
