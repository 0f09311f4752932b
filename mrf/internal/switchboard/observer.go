package switchboard

import (
	"context"
	"log/slog"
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

// reportRefusal keeps strangers and floods at debug level, so that they cannot fill the disk.
func (s *Switchboard) reportRefusal(req *transaction.Received, refused stack.Refusal) {
	if req.Method != sipmsg.Invite {
		return
	}
	reason, level := admit.ReasonOf(refused), slog.LevelDebug
	if reason == admit.Invalid {
		level = slog.LevelInfo
	}
	s.parts.Observer.Refused(reason)
	if s.parts.Log.Enabled(context.Background(), level) {
		s.parts.Log.LogAttrs(context.Background(), level, "call refused",
			slog.String("call_id", req.ID.CallID), slog.String("source", req.Flow.Remote.String()),
			slog.Int("status", int(refused.Status)), slog.String("ground", string(reason)),
			slog.String("warning", refused.Headers.Get("Warning")))
	}
}
