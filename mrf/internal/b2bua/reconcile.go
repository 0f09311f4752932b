package b2bua

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// provisional is a callee's provisional response, on its way to the caller.
type provisional struct {
	fork  *fork
	reply sipmsg.Reply
}

// Reconcile connects the caller to what it should hear.
func (r *Relay) Reconcile() {
	r.reconcile(nil)
	r.forecast()
}

// reconcile also passes on a response, if there is one, in the way that suits what the caller hears.
func (r *Relay) reconcile(response *provisional) {
	r.noteBearer()
	r.followGuidance()
	if r.call.IsOver() {
		return
	}
	if r.anchor != nil {
		r.followAnchor()
	} else {
		r.followSignalling()
	}
	if r.call.IsOver() {
		return
	}
	r.timeSilence()
	hears := r.state.Hears()
	if hears != criteria.Ringback {
		r.server.release()
	}
	if hears != r.local.playing.as {
		r.local.stop()
	}
	r.connectAnchor() // before a prompt of ours takes the caller's stream
	switch {
	case response == nil:
	case r.anchor == nil && hears == criteria.CalleeMedia && response.fork == r.callee.speaker:
		r.early.Authorise(response.fork.Party, response.fork.authorisation.Header(), response.reply)
		r.ringing, response = nil, nil
	case response.reply.Status == sipmsg.Ringing && (hears == criteria.Guidance || hears == criteria.Ringback):
		// A 180 waits for the guidance to end: some phones would ring over it.
		r.ringing = &sipmsg.Reply{Status: sipmsg.Ringing, Content: response.reply.Content}
		response.reply = sipmsg.Reply{Status: sipmsg.SessionProgress}
	case r.anchor != nil && r.callee.speaker != nil && r.present(response.reply):
		response = nil // the caller is ready for the callee's first sound
	}

	switch hears {
	case criteria.Guidance:
		r.connectGuidance()
	case criteria.Ringback:
		r.connectRingback()
	case criteria.CalleeMedia:
		r.connectCalleeMedia()
	case criteria.Conversation:
		r.connectConversation()
	default:
		r.connectNothing()
	}
	if response != nil {
		r.passOnUnheard(response)
	}
	// The wait for the caller's resources is for whoever the caller hears to bound.
	if !r.isLocalAuthorised() {
		r.call.StopBearerTimer()
	}
	if r.callee != nil && r.caller.bearer == bearerConfirmed {
		r.callee.confirmBearer(r.caller)
	}
	r.session.Step()
	r.connectAnchor()
	r.setGate()
}

// followSignalling tells the criteria what a caller whose media goes direct can be given.
func (r *Relay) followSignalling() {
	if r.callee != nil {
		r.callee.followDirections()
	}
	r.dropLostHost()
	r.dropUnreachable()
}

// noteBearer comes before anything that depends on the caller's preconditions.
func (r *Relay) noteBearer() { r.caller.noteBearer(r.local.state == presented) }

// dropUnreachable gives up a source to which a gateway-model caller cannot be moved.
func (r *Relay) dropUnreachable() {
	switch hears := r.state.Hears(); {
	case r.call.IsOver():
	case hears == criteria.Guidance && !r.early.CanReach(r.local.party):
		r.endGuidance()
	case hears == criteria.CalleeMedia && !r.early.CanReach(r.callee.speaker.Party):
		r.apply(criteria.EarlyMediaEnded)
		r.apply(criteria.Ringing)
	}
}

// connectRingback prefers the rule's server, then our own media, then the phone's own ringing.
func (r *Relay) connectRingback() {
	// The caller gets our answer in a 183, and no ringing until it has confirmed its resources.
	if !r.server.hasLeg() && r.caller.bearer == bearerPending && r.openLocal() && r.call.Media.IsWaitingForResources() {
		if !r.isLocalAuthorised() {
			r.authoriseLocal(sipmsg.Reply{Status: sipmsg.SessionProgress})
		}
		r.call.StartBearerTimer()
		return
	}
	status := sipmsg.SessionProgress
	if r.state.IsAlerting() {
		status = sipmsg.Ringing
	}
	r.server.engage()
	switch {
	case r.server.state == serverReady && r.anchor != nil:
		r.local.stop()
		r.ringLocally(status)
	case r.server.state == serverReady:
		r.local.stop()
		if r.early.Source() != r.server.party || r.ringing != nil {
			r.server.wasHeard = true
			r.early.Authorise(r.server.party, ims.EarlyMedia(sdp.SendOnly), r.takeRinging(status))
		}
	case r.server.isAwaited():
	case r.openLocal():
		r.ringLocally(status)
		if r.isLocalHeard() {
			r.local.repeat(criteria.Ringback, r.local.ringback.Due())
		}
	default:
		r.early.Revoke()
		r.connectNothing()
	}
}

// ringLocally has the caller listen to our port, and sends any 180 that it is owed.
func (r *Relay) ringLocally(status sipmsg.Status) {
	if (!r.isLocalAuthorised() || r.ringing != nil) && r.openLocal() {
		r.authoriseLocal(r.takeRinging(status))
	}
}

func (r *Relay) connectCalleeMedia() {
	if r.anchor != nil {
		r.ringLocally(sipmsg.SessionProgress)
		return
	}
	speaker := r.callee.speaker
	if authorisation := speaker.authorisation.Header(); r.early.Source() != speaker.Party || r.early.Authorisation() != authorisation {
		r.early.Authorise(speaker.Party, authorisation, r.takeRinging(sipmsg.SessionProgress))
	}
}

// connectConversation passes on the callee's 200, but not while we wait for the caller's resources.
func (r *Relay) connectConversation() {
	switch {
	case r.answer == nil:
	case r.isLocalAuthorised() && r.call.Media.IsWaitingForResources():
		r.call.StartBearerTimer()
	default:
		if r.anchor == nil {
			r.call.Media.Close()
		}
		callee := r.callee.speaker
		if r.early.Answer(callee.Party, *r.answer) {
			r.answer = nil
		}
		if r.answer == nil && (r.anchor != nil || r.callee.gate != nil) {
			callee.Peer().Refresh() // the callee may not have been told all of the caller's media
		}
	}
}

// connectNothing leaves our own dialog authorised after its guidance. If ringback is off,
// a server in front of us needs to see that the caller is waiting.
func (r *Relay) connectNothing() {
	if !r.isLocalAuthorised() {
		r.early.Revoke()
	}
	if r.ringing != nil {
		r.early.Inform(r.takeRinging(sipmsg.Ringing))
	}
}

func (r *Relay) takeRinging(otherwise sipmsg.Status) sipmsg.Reply {
	reply := sipmsg.Reply{Status: otherwise}
	if r.ringing != nil {
		reply, r.ringing = *r.ringing, nil
	}
	return reply
}

// passOnUnheard deals with a response whose sender the caller is not to hear. Until we have
// played something it is passed on whole. After that its SDP is kept back, because a phone
// that knows no P-Early-Media would turn to it.
func (r *Relay) passOnUnheard(response *provisional) {
	fork, reply := response.fork, response.reply
	switch {
	case !r.hasPlayed() || fork.HasOpenOffer() && r.early.CanAsk():
		if fork.authorisation != nil || r.early.Dialog() != nil && fork.HasDescription() {
			reply.Headers = append(slices.Clip(reply.Headers), fork.muted())
		}
		r.early.PassOn(fork.Party, reply)
	case reply.Status != sipmsg.SessionProgress || reply.Body.Other != nil:
		r.early.Inform(reply)
	}
}

func (r *Relay) hasPlayed() bool { return r.local.state >= presented || r.server.wasHeard }

// openLocal opens our port at the first need, and reports whether the caller can hear it.
func (r *Relay) openLocal() bool { return r.early.CanReach(r.local.party) && r.local.open() }

func (r *Relay) isLocalAuthorised() bool { return r.early.Source() == r.local.party }

func (r *Relay) authoriseLocal(reply sipmsg.Reply) {
	r.local.state = presented
	r.early.Authorise(r.local.party, ims.EarlyMedia(r.call.Media.Direction()), reply)
}

// isLocalHeard reports that the caller listens to our port.
func (r *Relay) isLocalHeard() bool { return r.early.IsHearing(r.local.party) }
