package switchboard

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/stack"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Observer also hears, from the read loops, of the INVITEs that do not become calls.
type Observer interface {
	callinfo.Observer
	Refused(admit.Reason)
}

// unobserved stands in where nobody is listening.
type unobserved struct{}

func (unobserved) Refused(admit.Reason)        {}
func (unobserved) SetUp(string, time.Duration) {}
func (unobserved) RingbackConnected()          {}
func (unobserved) Ended(*callinfo.Record)      {}

// refusalLogInterval is the least time between two warnings of one ground.
const refusalLogInterval = 10 * time.Second

// refusalLog says when refusals are due a warning. The zero value is ready.
type refusalLog struct {
	mu      sync.Mutex
	grounds map[admit.Reason]unlogged
}

type unlogged struct {
	count int
	since time.Time
}

// add returns the refusals since the last warning if another is due, and otherwise 0.
func (l *refusalLog) add(reason admit.Reason) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.grounds == nil {
		l.grounds = map[admit.Reason]unlogged{}
	}
	ground := l.grounds[reason]
	if ground.count++; time.Since(ground.since) < refusalLogInterval {
		l.grounds[reason] = ground
		return 0
	}
	l.grounds[reason] = unlogged{since: time.Now()}
	return ground.count
}

// reportRefusal keeps strangers and floods at debug level, so that they cannot fill the disk.
// It keeps nothing of the request, which may only have been skimmed.
func (s *Switchboard) reportRefusal(req *transaction.Received, refused stack.Refusal) {
	if req.Method != sipmsg.Invite {
		return
	}
	reason, level := admit.ReasonOf(refused), slog.LevelDebug
	if reason == admit.Invalid {
		level = slog.LevelInfo
	}
	s.parts.Observer.Refused(reason)
	if reason.IsOverload() {
		if count := s.refusals.add(reason); count > 0 {
			s.parts.Log.Warn("overloaded: calls are being refused", "ground", string(reason), "calls", count)
		}
	}
	if s.parts.Log.Enabled(context.Background(), level) {
		s.parts.Log.LogAttrs(context.Background(), level, "call refused",
			slog.String("call_id", strings.Clone(req.ID.CallID)), slog.String("source", req.Flow.Remote.String()),
			slog.Int("status", int(refused.Status)), slog.String("ground", string(reason)),
			slog.String("warning", refused.Headers.Get("Warning")))
	}
}
