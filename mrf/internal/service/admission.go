package service

import (
	"context"
	"errors"
	"log/slog"
	"strconv"
	"time"

	"golang.org/x/time/rate"

	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Ground is why an INVITE did not become a call.
type Ground string

// The grounds. All but the first two get a 503.
const (
	Untrusted        Ground = "untrusted"
	Invalid          Ground = "invalid"
	Draining         Ground = "draining"
	TooManyCalls     Ground = "max_active"
	TooFast          Ground = "max_rate"
	PacerLate        Ground = "pacer_late"
	OutOfPorts       Ground = "no_ports"
	OutOfDescriptors Ground = "no_descriptors"
)

func (g Ground) Error() string { return string(g) }

// Grounds lists them all.
var Grounds = []Ground{Untrusted, Invalid, Draining, TooManyCalls, TooFast, PacerLate, OutOfPorts, OutOfDescriptors}

// Load is how hard the media side is working.
type Load struct {
	// Lateness is the pacers' average, if it has lasted and more calls would worsen it.
	Lateness           time.Duration
	Ports, Descriptors Supply
}

// Supply is how many streams a resource allows in all, and how many more. The zero value is no limit.
type Supply struct{ Total, Free int }

// isDownTo reports whether only the reserve is left, which is never more than a tenth.
func (s Supply) isDownTo(reserve int) bool { return s.Total > 0 && s.Free <= min(reserve, s.Total/10) }

// urgentHeadroom is how far emergency calls may go beyond every limit. They need no RTP
// port, so only memory bounds them.
const urgentHeadroom = 10_000

// unavailable asks a proxy to stay away briefly: it sends us nothing at all for that long
// (RFC 3261 section 21.5.4).
func unavailable(why string, retryAfter int) sipmsg.Reply {
	refusal := sipmsg.Refusal(sipmsg.ServiceUnavailable, why)
	refusal.Headers.Add("Retry-After", strconv.Itoa(retryAfter))
	return refusal
}

var overloadRefusals = map[Ground]sipmsg.Reply{
	Draining:         unavailable("the server is shutting down", 5),
	TooManyCalls:     unavailable("the server has its maximum number of calls", 1),
	TooFast:          unavailable("calls are coming faster than the server's limit", 1),
	PacerLate:        unavailable("the server is too busy to send more audio on time", 1),
	OutOfPorts:       unavailable("the server has no free RTP ports", 1),
	OutOfDescriptors: unavailable("the server has too many open files", 1),
}

// newLimiter allows a tenth of a second's calls at once. It is nil if there is no limit.
func newLimiter(perSecond int) *rate.Limiter {
	if perSecond == 0 {
		return nil
	}
	return rate.NewLimiter(rate.Limit(perSecond), max(perSecond/10, min(perSecond, 10)))
}

// admit runs in the read loop, before any state is made. OPTIONS fails only for a drain:
// a node that is taken out for being full would get no emergency calls either.
func (s *Switchboard) admit(req *transaction.Received) (stack.Refusal, bool) {
	if req.Method == sipmsg.Invite {
		s.quietAt.Store(int64(s.uptime() + quietTime))
	}
	var ground Ground
	if s.draining.Load() {
		ground = Draining
	} else if req.Method == sipmsg.Invite {
		ground = s.overloadFor(req.Message)
	}
	return stack.Refusal{Reply: overloadRefusals[ground], Cause: ground}, ground == ""
}

// overloadFor returns "" for a call that can be taken.
func (s *Switchboard) overloadFor(req *sipmsg.Message) Ground {
	settings, active := s.settings.Load(), s.active()
	ground := settings.limitReached(active, s.parts.Load())
	if ground == "" && settings.limiter != nil && !settings.limiter.Allow() {
		ground = TooFast
	}
	if ground == "" || settings.exempts(req, active) {
		return ""
	}
	return ground
}

// limitReached returns "" if there is room for an ordinary call.
func (s *settings) limitReached(active int, load Load) Ground {
	switch limits := &s.config.Calls; {
	case active >= limits.MaxActive:
		return TooManyCalls
	case load.Ports.isDownTo(limits.Reserve):
		return OutOfPorts
	case load.Descriptors.isDownTo(limits.Reserve):
		return OutOfDescriptors
	case load.Lateness > limits.MaxLateness:
		return PacerLate
	default:
		return ""
	}
}

// exempts reports whether a call is taken although a limit is reached.
func (s *settings) exempts(req *sipmsg.Message, active int) bool {
	headroom := s.headroomFor(req)
	return headroom > 0 && active < s.config.Calls.MaxActive+headroom
}

// headroomFor is how many calls beyond the limit may be in progress when this one is taken.
func (s *settings) headroomFor(req *sipmsg.Message) int {
	if ims.IsEmergency(req.URI) || ims.IsCallback(req.Headers) {
		return urgentHeadroom
	}
	if s.rules.HasEmergencyRules() {
		dialled, _ := sipmsg.ParseURI(req.URI) // checked on arrival
		rule := s.matchRule(dialled, req.Headers, anyRule)
		if rule != nil && isUrgent(rule) {
			return urgentHeadroom
		}
	}
	if ims.HasPriority(req.Headers) {
		return s.config.Calls.Reserve
	}
	return 0
}

// refused keeps strangers and floods at debug level, so that they cannot fill the disk.
func (s *Switchboard) refused(req *transaction.Received, refusal stack.Refusal) {
	if req.Method != sipmsg.Invite {
		return
	}
	ground, level, warning := Invalid, slog.LevelInfo, refusal.Headers.Get("Warning")
	switch {
	case errors.Is(refusal.Cause, stack.ErrUntrusted):
		ground, level = Untrusted, slog.LevelDebug
	case errors.Is(refusal.Cause, stack.ErrCrowded):
		ground, level = TooManyCalls, slog.LevelDebug
	case errors.As(refusal.Cause, &ground):
		level = slog.LevelDebug
	}
	s.parts.Observer.Refused(ground)
	if s.parts.Log.Enabled(context.Background(), level) {
		s.parts.Log.LogAttrs(context.Background(), level, "call refused",
			slog.String("call_id", req.ID.CallID), slog.String("source", req.Flow.Remote.String()),
			slog.Int("status", int(refusal.Status)), slog.String("ground", string(ground)),
			slog.String("warning", warning))
	}
}
