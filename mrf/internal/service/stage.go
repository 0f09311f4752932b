package service

import (
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

// stage puts one source of media at a time before the caller. A front is one of the
// caller's dialogs. In the forking model each source has a front of its own; in the gateway
// model there is one, and UPDATE moves it from source to source (3GPP TS 24.182 section 4.5.5.3).
type stage struct {
	in      *ua.Incoming
	session *splice.Session
	model   config.Model

	fronts []*splice.Party
	// live is the one front that is authorised for media, by authorisation, to play audible.
	live, audible *splice.Party
	authorisation sipmsg.Header
	callersAnswer []byte
	// bearerPending: the caller's offer has preconditions that it is yet to confirm.
	bearerPending bool
	confirmation  []byte // the description with which it did
}

// canReach reports whether the caller could be made to hear a source before the answer.
func (s *stage) canReach(source *splice.Party) bool {
	if s.in.Request.Body.SDP == nil && !s.in.Supports100rel() {
		return false // the caller tells us its address only in the ACK
	}
	if s.model == config.Forking || len(s.fronts) == 0 {
		return true
	}
	front := s.fronts[0]
	return front.Holds() == nil || front.Holds() == source || s.canMoveEarly(front)
}

func (s *stage) canMoveEarly(front *splice.Party) bool {
	return s.in.Supports100rel() && front.Dialog.AllowsUpdate() && !front.RefusedEarly()
}

// isBefore reports whether the caller has been sent the description of the audible source.
func (s *stage) isBefore(source *splice.Party) bool {
	return s.audible == source && s.live.Holds() == source
}

// frontFor returns the source's front, one that no source has used, or a new one.
func (s *stage) frontFor(source *splice.Party) *splice.Party {
	for _, front := range s.fronts {
		if s.model == config.Gateway || front.Dialog.IsEarly() && source != nil && front.Peer() == source {
			return front
		}
	}
	unused := func(f *splice.Party) bool { return f.Dialog.IsEarly() && f.Peer() == nil && f.Holds() == nil }
	if i := slices.IndexFunc(s.fronts, unused); i >= 0 {
		return s.fronts[i]
	}
	front := s.session.Party(s.in.NewDialog())
	s.fronts = append(s.fronts, front)
	return front
}

func (s *stage) progress(front *splice.Party, reply sipmsg.Reply) {
	reply.Body.SDP = front.Opening()
	reply.Content = requiringPreconditions(s.in, reply.Content)
	s.in.Progress(front.Dialog, reply)
}

// present sends a provisional response that lets the caller hear a source, and no other.
func (s *stage) present(source *splice.Party, authorisation sipmsg.Header, reply sipmsg.Reply) {
	front := s.frontFor(source)
	if front != s.live {
		s.silence()
	}
	splice.Join(front, source)
	s.live, s.audible, s.authorisation = front, source, authorisation
	reply.Headers = append(slices.Clip(reply.Headers), authorisation)
	s.progress(front, reply)
}

// show passes on a source's provisional response and SDP, without authorising its media.
func (s *stage) show(source *splice.Party, reply sipmsg.Reply) {
	front := s.frontFor(source)
	if front.Peer() == nil && (s.model == config.Forking || source.HasDescription() && s.canReach(source)) {
		splice.Join(front, source)
	}
	if front == s.live {
		reply.Headers = reply.Headers.Without(ims.EarlyMediaHeader)
	}
	s.progress(front, reply)
}

// say sends a provisional response that changes nothing about the media.
func (s *stage) say(reply sipmsg.Reply) {
	front := s.live
	if front == nil {
		front = s.frontFor(nil)
	}
	s.in.Progress(front.Dialog, reply)
}

// silence takes back the authorisation (3GPP TS 24.628 annex D.1).
func (s *stage) silence() {
	front, source := s.live, s.audible
	if front == nil {
		return
	}
	s.live, s.audible = nil, nil
	// A callee's dialog may yet be the one that answers.
	if finished := source.Dialog == nil || source.Dialog.IsOver(); finished && s.endFront(front) {
		return
	}
	s.in.Progress(front.Dialog, sipmsg.Reply{Status: sipmsg.SessionProgress, Content: sipmsg.Content{Headers: sipmsg.Headers{ims.EarlyMedia(sdp.Inactive)}}})
}

// endFront sends 199, if the model and the caller allow (RFC 6228 section 5).
func (s *stage) endFront(front *splice.Party) bool {
	if s.model != config.Forking || !s.in.Request.Headers.Lists("Supported", option199) {
		return false
	}
	s.in.Progress(front.Dialog, sipmsg.Reply{Status: sipmsg.EarlyDialogTerminated, Content: sipmsg.Content{Headers: ims.SIPReason(sipmsg.RequestTerminated)}})
	front.Leave()
	s.fronts = slices.DeleteFunc(s.fronts, func(f *splice.Party) bool { return f == front })
	return true
}

// drop follows the end of a source's dialog. An audible one stays so until the next present
// or silence, which spares the caller a message.
func (s *stage) drop(source *splice.Party) {
	front := source.Peer()
	source.Leave()
	if front != nil && front != s.live {
		s.endFront(front)
	}
}

// answer sends the 200 for a source, unless it must first wait for an UPDATE to move the
// media. A caller that cannot be moved early gets the SDP that it had, and a re-INVITE later.
func (s *stage) answer(source *splice.Party, content sipmsg.Content) (sent bool) {
	front := s.frontFor(source)
	splice.Join(front, source)
	if !front.IsSettled() && s.canMoveEarly(front) {
		return false
	}
	s.live, s.audible = nil, nil
	content.Body.SDP = front.Opening()
	s.in.Answer(front.Dialog, content)
	return true
}

// callerSDP is the caller's offer or, if it made none, its latest answer.
func (s *stage) callerSDP() []byte {
	switch offer := s.in.Request.Body.SDP; {
	case offer == nil:
		return s.callersAnswer
	case s.confirmation != nil:
		return sdp.AsConfirmed(offer, s.confirmation)
	default:
		return offer
	}
}
