package switchboard_test

import (
	"context"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

const drainTimeout = 30 * time.Second

// drain does as a server does at SIGTERM. The channel is closed when it would exit.
func (s trunk) drain(ctx context.Context) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		limited, cancel := context.WithTimeout(ctx, drainTimeout)
		defer cancel()
		s.server.Drain(limited)
		s.server.FinishEmergencyCalls(ctx)
	}()
	s.Sleep(0)
	return done
}

func (s trunk) wantDrained(done <-chan struct{}, want bool) {
	s.T.Helper()
	s.Sleep(time.Second)
	drained := false
	select {
	case <-done:
		drained = true
	default:
	}
	if drained != want {
		s.T.Errorf("at %v the drain is over: %v", s.Now(), drained)
	}
}

func TestADrainWaitsForEmergencyCalls(t *testing.T) {
	t.Parallel()
	eachUrgentCall(t, "in progress, and new", func(s trunk, call func(...siptest.Option) *siptest.Request) {
		ordinary := s.alice.Invite(s.server.URI("annc", ";play=music;repeat=forever"), s.alice.SDP()).Expect(200).Ack()
		near, far := s.answerAtHop(call())
		done := s.drain(s.T.Context())
		s.call(trunkB, with("Resource-Priority: wps.1")).Expect(503)

		bye := ordinary.Expect("BYE")
		bye.Respond(200)
		if bye.At != drainTimeout {
			s.T.Errorf("the ordinary call ended at %v", bye.At)
		}
		s.Sleep(5 * time.Minute)
		laterNear, laterFar := s.answerAtHop(call())
		hangUpOn(near, far)
		s.wantDrained(done, false)
		hangUpOn(laterFar, laterNear)
		s.wantDrained(done, true)
		call().Expect(503)
	})
	eachUrgentCall(t, "until it is told to stop", func(s trunk, call func(...siptest.Option) *siptest.Request) {
		near, far := s.answerAtHop(call())
		ctx, stop := context.WithCancel(s.T.Context())
		done := s.drain(ctx)
		s.Sleep(2 * drainTimeout)
		stop()
		s.wantDrained(done, true)
		go s.server.Stop()
		near.Expect("BYE").Respond(200)
		far.Expect("BYE").Respond(200)
	})
}
