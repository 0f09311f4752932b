// Package criteria decides what a caller hears while a call is being put through.
//
// A phone that has been given early media keeps listening to the network and never rings
// by itself. If the party that its call is forwarded to then sends a plain 180, the caller
// waits in silence. The filter criteria recognise that moment. Any other silence is ended once
// it has lasted too long. The package does no I/O, and keeps no time.
package criteria

// Criteria are the three facts that are kept for each call.
type Criteria struct {
	// GuidanceProvided: the caller has been given early media before, or for, the forwarding.
	GuidanceProvided bool `json:"guidance_provided"`
	// ForwardingStarted: the INVITE has gone to the party forwarded to.
	ForwardingStarted bool `json:"forwarding_started"`
	// EarlyMediaAfterForwarding: that party's early media, or ringback, has been given.
	EarlyMediaAfterForwarding bool `json:"early_media_after_forwarding"`
}

// meanSilence reports whether a plain 180 would leave the caller with nothing to hear.
func (c Criteria) meanSilence() bool {
	return c.GuidanceProvided && c.ForwardingStarted && !c.EarlyMediaAfterForwarding
}

// Source is what the caller should hear.
type Source string

// The sources. There is only ever one.
const (
	Nothing      Source = "nothing"      // from the network; the phone may ring by itself
	Announcement Source = "announcement" // in a call that is not put through
	Guidance     Source = "guidance"
	Ringback     Source = "ringback"
	CalleeMedia  Source = "callee_early_media"
	Conversation Source = "conversation"
)

// Event is something that happened to the call.
type Event uint8

// The events.
const (
	GuidanceSent       Event = iota // the 18x for our guidance has gone to the caller
	GuidanceEnded                   // and it has played to its end
	OwnRingbackEnded                // the call leaves the subscriber whose own ringback it may have heard
	Forwarded                       // by us, or by someone further on
	Ringing                         // a 180 with no early media
	Progress                        // another 18x with none
	EarlyMedia                      // another 18x, with it
	RingingWithMedia                // a 180, with it
	EarlyMediaPromised              // an anchored callee has described it, and is yet to be heard
	EarlyMediaEnded                 // revoked, or its dialog is over
	CalleeGone                      // the onward leg failed or was given up
	SilenceLasted                   // IsSilent has held for as long as the rule allows
	Answered
)

// RingbackMode says when a 180 connects ringback.
type RingbackMode uint8

// The modes.
const (
	Never      RingbackMode = iota
	WhenSilent              // when the criteria say so
	Always                  // a subscriber's own ringback
)

// Policy is what the call's rule chose.
type Policy struct {
	Ringback RingbackMode
	// KeepOwn stops the callee's early media from replacing ours.
	KeepOwn bool
	// Assisting is set in front of someone else's forwarding server, whose guidance may
	// come after its 181 as well as before.
	Assisting bool
	// Anchored says that EarlyMedia and EarlyMediaEnded tell of the callee's audio itself, and
	// not of its signalling. Any ringing then gets ringback, unless that audio can be heard.
	Anchored bool
}

// State is the criteria and what is needed to act on them. The zero value begins a call.
type State struct {
	Criteria
	ringing bool // the present callee has been alerted

	guidance, ringback, calleeMedia, answered bool
	// hadEarlyMedia says that the phone cannot be relied on to ring by itself.
	hadEarlyMedia bool
	// calleeMediaIsStale says that it was someone else's guidance, and the call has moved on since.
	// Such a server tends to fall silent without revoking it.
	calleeMediaIsStale bool
}

// IsAlerting reports that ringback would stand for a callee's ringing, and not only fill a silence.
func (s State) IsAlerting() bool { return s.ringing }

// IsSilent reports that the caller listens to the network, hears nothing, and could be given ringback.
func (s State) IsSilent(policy Policy) bool {
	hears := s.Hears()
	return policy.Ringback != Never && (hears == Nothing && s.hadEarlyMedia || hears == CalleeMedia && s.calleeMediaIsStale && !policy.Anchored)
}

// HasCalleeMedia reports that the caller hears the callee's early media, or will after the guidance.
func (s State) HasCalleeMedia() bool { return s.calleeMedia }

// Hears returns the source that the caller should be connected to.
func (s State) Hears() Source {
	switch {
	case s.answered:
		return Conversation
	case s.guidance:
		return Guidance
	case s.ringback:
		return Ringback
	case s.calleeMedia:
		return CalleeMedia
	}
	return Nothing
}

// Next returns the state after an event.
func (s State) Next(policy Policy, event Event) State {
	if s.answered {
		return s
	}
	switch event {
	case GuidanceSent:
		s.GuidanceProvided, s.guidance = true, true
		s.ringback, s.calleeMedia, s.EarlyMediaAfterForwarding = false, false, false
	case GuidanceEnded:
		s.guidance = false
	case OwnRingbackEnded:
		s.GuidanceProvided = s.GuidanceProvided || s.hadEarlyMedia
	case Forwarded:
		s.GuidanceProvided = s.GuidanceProvided || s.calleeMedia
		s.ForwardingStarted, s.EarlyMediaAfterForwarding, s.ringing = true, s.ringback, false
		s.calleeMediaIsStale = s.calleeMedia
	case Progress:
		s.calleeMediaIsStale = s.calleeMedia && s.meanSilence()
	case Ringing:
		s.ringing = true
	case RingingWithMedia:
		s.ringing = true
		s = s.withCalleeMedia(policy)
	case EarlyMedia:
		s = s.withCalleeMedia(policy)
	case EarlyMediaPromised:
		s.hadEarlyMedia = true
	case EarlyMediaEnded:
		s.calleeMedia, s.EarlyMediaAfterForwarding = false, s.ringback && s.ForwardingStarted
	case CalleeGone:
		s.ringing, s.ringback, s.calleeMedia, s.EarlyMediaAfterForwarding = false, false, false, false
	case SilenceLasted:
		if s.IsSilent(policy) {
			s = s.withRingback()
		}
	case Answered:
		s.answered = true
		return s
	}
	// A 180 that comes during the guidance takes effect at its end.
	if s.ringing && !s.guidance && s.wantsRingback(policy) {
		s = s.withRingback()
	}
	s.hadEarlyMedia = s.hadEarlyMedia || s.Hears() != Nothing
	return s
}

func (s State) withRingback() State {
	s.ringback, s.calleeMedia, s.EarlyMediaAfterForwarding = true, false, s.ForwardingStarted
	return s
}

func (s State) wantsRingback(policy Policy) bool {
	if policy.Ringback == Always {
		return policy.KeepOwn || !s.calleeMedia
	}
	return policy.Ringback == WhenSilent && (s.meanSilence() || policy.Anchored && !s.calleeMedia)
}

func (s State) withCalleeMedia(policy Policy) State {
	keep := policy.KeepOwn && (s.guidance || s.ringback)
	if keep && policy.Ringback != Never {
		s.ringing = true // ringback must stand in for what the caller is not given
		return s
	}
	// With no ringback of our own, the callee's media waits for the end of the guidance.
	s.guidance, s.ringback, s.calleeMedia, s.calleeMediaIsStale = keep, false, true, false
	if !s.ForwardingStarted || policy.Assisting && !s.GuidanceProvided && !s.ringing {
		s.GuidanceProvided = true
	} else {
		s.EarlyMediaAfterForwarding = true
	}
	return s
}
