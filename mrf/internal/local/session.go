// Package local serves a call with this server's own media, on one dialog. It does the offers,
// answers and preconditions, and tells its service when audio may flow.
package local

import (
	"errors"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Service is what a Session carries.
type Service interface {
	// Begin is called once, when the caller is ready for audio.
	Begin()
	// The rest are as in [call.Flow].
	MediaEvent(rtpengine.Event)
	Activity() callinfo.Activity
	Release(call.Ending)
}

// Reconciler is a Service that, once begun, looks at the call after every event.
type Reconciler interface{ Reconcile() }

// Reporter is a Service with a result, which a caller who hangs up gets in the 200 to its BYE.
type Reporter interface{ Report() sipmsg.Body }

type state uint8

const (
	awaitingBearer state = iota // RFC 3312
	awaitingAck
	flowing
)

// Session is the flow of such a call, and the handler of its leg.
type Session struct {
	call    *call.Call
	first   sipmsg.Status
	service Service
	dialog  *ua.Dialog
	state   state
	sent    sipmsg.Status // the last provisional response

	// skip ends a prompt that is on hold once untilDue has run out. It is nil if there is none.
	skip     func()
	untilDue *loop.Timer
}

// NewSession takes the response that is to carry our SDP: 200, or an 18x for early media.
func NewSession(c *call.Call, first sipmsg.Status) *Session { return &Session{call: c, first: first} }

// Start negotiates the media, and takes the call if that succeeds.
func (s *Session) Start(service Service) error {
	return s.call.AfterFindingHosts(func() error { return s.start(service) })
}

func (s *Session) start(service Service) error {
	c := s.call
	offer, reliable := c.Caller.Request.Body.SDP, c.Caller.Supports100rel()
	if offer == nil && s.isEarlyMedia() && !reliable {
		// Only a PRACK could tell us where to send early media.
		return needs100rel("early media needs an offer in the INVITE, or 100rel")
	}
	description, err := c.Media.Describe(offer)
	switch {
	case errors.Is(err, media.ErrUnmeetable):
		return c.PreconditionFailure(err.Error())
	case err != nil:
		return err
	case c.Media.IsWaitingForResources() && !reliable:
		return needs100rel("preconditions need 100rel")
	}
	s.service, s.dialog = service, c.Caller.NewDialog()
	if reporter, reports := service.(Reporter); reports {
		s.dialog.ReportOnBye(reporter.Report)
	}
	c.Serve(flow{service, s}, leg{session: s})
	if c.Media.IsWaitingForResources() {
		c.StartBearerTimer()
		s.progress(sipmsg.SessionProgress, description) // neither ring nor answer yet
	} else {
		s.open(description)
	}
	offer.Shrink()
	return nil
}

func needs100rel(why string) error {
	refused := refusal.New(callinfo.NoSession, sipmsg.ExtensionRequired, why)
	refused.Reply.Headers.Add("Require", "100rel")
	return refused
}

func (s *Session) isEarlyMedia() bool { return s.first != sipmsg.OK }

// open sends the first response. description is nil if a 183 has carried it.
func (s *Session) open(description *sdp.Description) {
	if s.isEarlyMedia() {
		s.progress(s.first, description)
		s.begin()
		return
	}
	s.state = awaitingAck
	s.call.Caller.Answer(s.dialog, sipmsg.WithSDP(description))
}

func (s *Session) begin() {
	s.state = flowing
	s.service.Begin()
}

// SkipIfHeld calls skip, once, if the caller is on hold at any time after length has passed. Hold
// pauses a prompt, so one that comes before the answer would otherwise keep its caller waiting.
func (s *Session) SkipIfHeld(length time.Duration, skip func()) {
	s.skip, s.untilDue = skip, s.call.Loop().After(length, func() {}) // Reconcile follows it
}

// Progress sends a provisional response, unless the last one had the same status.
func (s *Session) Progress(status sipmsg.Status) { s.progress(status, nil) }

func (s *Session) progress(status sipmsg.Status, description *sdp.Description) {
	if status != s.sent {
		s.sent = status
		s.call.Progress(s.dialog, sipmsg.Reply{Status: status, Content: s.authorised(description)})
	}
}

// authorised tells the network to let our early media through (RFC 5009).
func (s *Session) authorised(description *sdp.Description) sipmsg.Content {
	content := sipmsg.WithSDP(description)
	if s.dialog.IsEarly() && s.isEarlyMedia() {
		content.Headers = sipmsg.Headers{ims.EarlyMedia(s.call.Media.Direction())}
	}
	return content
}

// flow adds the session's part to the service's.
type flow struct {
	Service
	session *Session
}

func (f flow) Reconcile() {
	switch s := f.session; {
	case s.call.Media.HostError() != nil:
		s.call.Fail(s.call.Media.HostError())
	case s.state == awaitingBearer && !s.call.Media.IsWaitingForResources():
		s.open(nil)
	case s.state == awaitingAck && s.dialog.IsConfirmed():
		s.begin()
	case s.skip != nil && !s.untilDue.Pending() && s.call.Media.IsOnHold():
		skip := s.skip
		s.skip = nil
		skip()
	}
	if service, reconciles := f.Service.(Reconciler); reconciles && f.session.state == flowing && !f.session.call.IsOver() {
		service.Reconcile()
	}
}

func (f flow) Release(ending call.Ending) {
	f.session.untilDue.Stop()
	f.Service.Release(ending)
}

// leg hears the caller's offers and answers.
type leg struct {
	ua.Unattended
	session *Session
}

// Offered moves, pauses or resumes the audio, as the new description says.
func (l leg) Offered(_ *ua.Dialog, offer *ua.Offer) {
	if !l.session.call.Media.AwaitHosts(offer.Body.SDP, func() { l.answer(offer) }) {
		l.answer(offer)
	}
}

func (l leg) answer(offer *ua.Offer) {
	if !offer.IsOpen() {
		return
	}
	description, err := l.session.call.Media.Describe(offer.Body.SDP)
	if err != nil {
		offer.Reject(call.RefusalFor(err).Reply)
		return
	}
	offer.Accept(l.session.authorised(description))
}

func (l leg) Answered(d *ua.Dialog) {
	c := l.session.call
	c.FailIf(c.Media.Accept(d.RemoteSDP()))
}

func (l leg) Requested(_ *ua.Dialog, req *ua.Request) {
	if !l.session.call.TakeKey(req) {
		req.RespondByDefault()
	}
}
