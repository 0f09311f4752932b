// Package b2bua puts a call through as a back-to-back user agent, for the apps that do so.
// The legs report events, the filter criteria say what the caller should hear, and after
// every event the Relay makes it so.
package b2bua

import (
	"cmp"
	"context"
	"log/slog"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/anchor"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/earlymedia"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

// Options say what a Relay plays.
type Options struct {
	config.Onward
	RingbackMode criteria.RingbackMode
	// Own, if it has a Tune, stands in for the options' ringback until Retarget.
	Own OwnRingback
	// Assisting is as in [criteria.Policy].
	Assisting bool
	// Guidance names the prompt that Retarget may play, which is fetched ahead, and which the
	// codec must suit.
	Guidance string
	// Supervisor may be nil.
	Supervisor Supervisor
}

// Silent are the options of a relay that plays nothing of its own.
func Silent() Options { return Options{Onward: config.Onward{Model: config.Forking}} }

// Supervisor is an app's say in its relay.
type Supervisor interface {
	// Invited hears of each onward leg as its INVITE is about to go.
	Invited(*ua.Outgoing)
	// Responded hears each provisional response of a callee, and its 2xx.
	Responded(*ua.Message)
	// Failed hears a callee's failure, which the caller gets unless the app has sent the call elsewhere, or failed it.
	Failed(*ua.Message) (handled bool)
	// Release frees what the app holds, as the call ends.
	Release()
}

// Unsupervised is a Supervisor that does nothing. Embed it to hear only some events.
type Unsupervised struct{}

func (Unsupervised) Invited(*ua.Outgoing)    {}
func (Unsupervised) Responded(*ua.Message)   {}
func (Unsupervised) Failed(*ua.Message) bool { return false }
func (Unsupervised) Release()                {}

// Relay is the [call.Flow] of a back-to-back call.
type Relay struct {
	call    *call.Call
	options Options
	policy  criteria.Policy
	state   criteria.State

	session  *splice.Session
	early    *earlymedia.Switch
	caller   *callerLeg
	callee   *calleeLeg // the latest, or nil
	local    *localSource
	server   *ringbackServer
	guidance guidance

	anchor *anchor.Anchor // nil unless the media passes through us
	// awaitingBearer is an anchored call's INVITE, while the caller's resources are awaited.
	awaitingBearer *ua.Invitation

	// ringing is a 180 that the caller is yet to get, and answer the callee's 200 likewise.
	ringing *sipmsg.Reply
	answer  *sipmsg.Content
	// silence runs while a caller who has had early media hears nothing.
	silence silenceTimer
	// playOut ends a call that has heard its failure prompt.
	playOut *loop.Timer
	// streamComing is what admission was last told.
	streamComing bool
}

// New takes the call. Nothing is sent until PutThrough, InviteCallee or Retarget.
func New(c *call.Call, options Options) *Relay {
	if options.Ringback == config.None {
		options.RingbackMode = criteria.Never
	}
	options.RingbackAfter = cmp.Or(options.RingbackAfter, config.DefaultRingbackAfter)
	if options.Supervisor == nil {
		options.Supervisor = Unsupervised{}
	}
	r := &Relay{call: c, options: options, anchor: newAnchor(c, &options.Onward)}
	r.policy = criteria.Policy{Assisting: options.Assisting, Anchored: r.anchor != nil}
	r.caller = newCallerLeg(c, options.Model, r.anchor)
	r.session, r.early = r.caller.session, r.caller.early
	r.local = newLocalSource(r.caller, &r.options)
	r.server = &ringbackServer{maxSilence: options.RingbackAfter, caller: r.caller, anchor: r.anchor}
	r.chooseRingback()
	c.Serve(r, r.caller)
	c.Caller.SetFilter(filterFor(c.Env))
	return r
}

// PutThrough sends the caller's INVITE to a destination, with nothing added.
func (r *Relay) PutThrough(to *route.Destination) error {
	invitation, err := Invitation(r.call, to)
	if err == nil {
		r.InviteCallee(invitation)
	}
	return err
}

// InviteCallee sends an INVITE that the app has made from [Invitation].
func (r *Relay) InviteCallee(invitation ua.Invitation) {
	r.noteBearer()
	if r.anchor != nil {
		r.call.FailIf(r.inviteAnchored(invitation))
	} else {
		r.inviteDirect(invitation)
	}
}

func (r *Relay) invite(invitation ua.Invitation) *calleeLeg {
	r.callee = inviteCallee(r.call, r.session, invitation, r)
	r.options.Supervisor.Invited(r.callee.out)
	return r.callee
}

// Retarget plays any guidance, and sends the INVITE to the new target after it or during it.
func (r *Relay) Retarget(invitation ua.Invitation, guidance string, when config.InviteTime) {
	if offer := r.call.Caller.Request.Body.SDP; r.anchor != nil && offer != nil {
		if r.call.FailIf(r.anchor.Caller.Check(offer)); r.call.IsOver() {
			return
		}
	}
	r.endOwnRingback()
	r.guide(guidance, when, func() {
		r.InviteCallee(invitation)
		r.NoteForwarded()
	})
}

// NoteForwarded tells the filter criteria that the call has gone to another party.
func (r *Relay) NoteForwarded() { r.apply(criteria.Forwarded) }

// AbandonCallee ends the callee's leg while the call goes on.
func (r *Relay) AbandonCallee(farewell sipmsg.Content) {
	r.callee.out.End(farewell, nil)
	for _, f := range r.callee.forks {
		r.early.Drop(f.Party)
	}
	r.callee.forks, r.ringing = nil, nil
	r.freeCalleeMedia()
	r.apply(criteria.CalleeGone)
}

func (r *Relay) freeCalleeMedia() {
	r.callee.gate.Close()
	if r.anchor != nil {
		r.callee.promise.Stop()
		r.anchor.Drop(r.callee.anchored)
		r.callee.anchored = nil
	}
}

// Inform sends the caller a provisional response that changes nothing about the media.
func (r *Relay) Inform(reply sipmsg.Reply) { r.early.Inform(reply) }

// AnsweredDialogs are the caller's and the callee's, once the call is answered.
func (r *Relay) AnsweredDialogs() [2]*ua.Dialog {
	callee := r.callee.speaker
	return [...]*ua.Dialog{callee.Peer().Dialog, callee.Dialog}
}

// Leave implements [call.Relay].
func (r *Relay) Leave() (left bool) {
	callee := r.callee.speaker.Party
	carriesAudio := r.anchor != nil || !r.callee.gate.IsClosed()
	if carriesAudio || isChangingSession(callee) || isChangingSession(callee.Peer()) {
		return false
	}
	for _, d := range r.AnsweredDialogs() {
		d.Abandon()
	}
	return true
}

// isChangingSession reports an offer or re-INVITE that is under way, or that the party is still owed.
func isChangingSession(p *splice.Party) bool {
	return !p.IsSettled() || !p.Dialog.CanOffer() || p.Dialog.HasPendingInvite()
}

func (r *Relay) apply(event criteria.Event) {
	env, before := r.call.Env, r.state
	r.state = before.Next(r.policy, event)
	hears := r.state.Hears()
	r.silence.note(event, before.Hears(), hears)
	if r.state.Criteria != before.Criteria || hears != before.Hears() {
		env.Log.LogAttrs(context.Background(), slog.LevelDebug, "criteria changed",
			append(callinfo.CriteriaAttrs(r.state.Criteria), slog.String("hears", string(hears)), slog.String("call_id", r.call.Caller.CallID()))...)
	}
	if hears != criteria.Ringback || before.Hears() == criteria.Ringback {
		return
	}
	if r.policy.Ringback == criteria.WhenSilent || event == criteria.SilenceLasted {
		env.Observer.RingbackConnected()
	}
	// Ringback comes with a 180, also where it stands in for the callee's early media. Where it only fills
	// a silence, a 180 would start the no-answer timers of the servers before us; but with no
	// media of ours, nothing else makes the phone ring.
	if r.ringing == nil && (r.state.IsAlerting() || !r.openLocal()) {
		r.ringing = &sipmsg.Reply{Status: sipmsg.Ringing}
	}
}

// Activity implements [call.Flow].
func (r *Relay) Activity() callinfo.Activity {
	activity := callinfo.Activity{Hears: r.state.Hears(), Playing: r.local.playing.name, Relayed: true, Criteria: r.state.Criteria}
	if r.callee != nil {
		activity.Target = r.callee.target
	}
	return activity
}

// Release implements [call.Flow].
func (r *Relay) Release(ending call.Ending) {
	r.forecast()
	farewell := sipmsg.Content{Headers: ending.Reply.Headers.Only(ims.ReasonHeader)}
	if ending.FromCaller != nil {
		farewell = crossingContent(r.call.Env, ending.FromCaller)
	}
	r.options.Supervisor.Release()
	r.session.Close()
	r.guidance.deadline.Stop()
	r.silence.timer.Stop()
	r.playOut.Stop()
	r.server.release()
	if r.callee != nil {
		r.callee.out.End(farewell, nil)
		r.freeCalleeMedia()
	}
	if r.anchor != nil {
		r.anchor.Close()
	}
}
