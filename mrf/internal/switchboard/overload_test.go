package switchboard_test

import (
	"context"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/admit"
)

var priority = with("Resource-Priority: ets.0")

func TestLoadRefusesOrdinaryCallsOnlyAndKeepsNothingOfThem(t *testing.T) {
	for warning, load := range map[string]admit.Load{
		"no free RTP ports":   {Ports: admit.Supply{Total: 10000, Free: 100}},
		"too many open files": {Descriptors: admit.Supply{Total: 40, Free: 4}},
		"to take more calls":  noHeadroom,
		"too busy":            {Lateness: 3 * time.Millisecond},
	} {
		t.Run(warning, func(t *testing.T) {
			run(t, func(s scene) {
				_, playing := s.answered()
				s.Sleep(0)
				s.server.SetLoad(load)
				before := s.server.Stats()
				s.call("rbt", "").Expect(503).Want("Retry-After: 1").WantIn("Warning", warning).WantAt(0)
				if after := s.server.Stats(); after != before {
					s.T.Errorf("a refusal changed %+v to %+v", before, after)
				}
				playing.Dialog.Send("UPDATE").Expect(200)
				s.alice.Send("OPTIONS", s.server.URI("rbt", "")).Expect(200)
				urgent, _ := s.ringing(priority)
				s.cancel(urgent)
				playing.Dialog.HangUp()

				s.server.SetLoad(admit.Load{Ports: admit.Supply{Total: 40, Free: 5}, Lateness: time.Millisecond})
				next, _ := s.ringing()
				s.cancel(next)
			})
		})
	}
}

func TestPriorityCallsUseTheReserveAndNoMore(t *testing.T) {
	run(t, func(s scene) {
		ordinary, _ := s.ringing()
		s.call("rbt", "").Expect(503)
		first, _ := s.ringing(priority)
		second, _ := s.ringing(with("P-Asserted-Identity: <tel:+81355555555;cpc=priority>"))
		s.call("rbt", "", priority).Expect(503)
		s.cancel(ordinary)
		s.cancel(first)
		s.cancel(second)
	}, func(cfg *config.Config) { cfg.Calls.MaxActive, cfg.Calls.Reserve = 1, 2 })
}

func TestMaxRateAllowsABurstAndThenItsRate(t *testing.T) {
	run(t, func(s scene) {
		for _, allowed := range []int{10, 2, 2} {
			for range allowed {
				invite, _ := s.ringing()
				s.cancel(invite)
			}
			s.call("rbt", "").Expect(503).WantIn("Warning", "faster")
			urgent, _ := s.ringing(priority)
			s.cancel(urgent)
			s.Sleep(110 * time.Millisecond)
		}
	}, func(cfg *config.Config) { cfg.Calls.MaxRate = 20 })
}

// drain begins a drain, and tells when it is over.
func (s scene) drain(timeout time.Duration) <-chan time.Duration {
	s.Sleep(0)
	drained := make(chan time.Duration, 1)
	go func() {
		ctx, cancel := context.WithTimeout(s.T.Context(), timeout)
		defer cancel()
		s.server.Drain(ctx)
		drained <- s.Now()
	}()
	s.Sleep(0)
	return drained
}

func (s scene) wantDrainedAt(drained <-chan time.Duration, want time.Duration) {
	s.T.Helper()
	if at := <-drained; at < want || at > want+50*time.Millisecond {
		s.T.Errorf("the drain was over at %v, want %v", at, want)
	}
}

func TestDrainOfAnIdleServerIsOverAtOnce(t *testing.T) {
	run(t, func(s scene) { s.wantDrainedAt(s.drain(time.Minute), 0) })
}

func TestDrainRefusesWhatIsNewAndWaitsForTheLastCall(t *testing.T) {
	run(t, func(s scene) {
		_, ok := s.answered()
		drained := s.drain(time.Minute)
		s.call("rbt", "", priority).Expect(503).Want("Retry-After: 5")
		s.alice.Send("OPTIONS", s.server.URI("rbt", "")).Expect(503)
		ok.Dialog.Send("OPTIONS").Expect(200)
		s.Until(20 * time.Second)
		ok.Dialog.HangUp()
		s.wantDrainedAt(drained, 20*time.Second)
		s.wantHeard("music 0s-20s")
	})
}

func TestDrainLingersWhileInvitesComeButNotForEver(t *testing.T) {
	for name, test := range map[string]struct{ lastInvite, want time.Duration }{
		"the proxy stops": {2 * time.Second, 3 * time.Second},
		"it never does":   {7 * time.Second, 5 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(s scene) {
				s.call("annc", ";play=nothing").Expect(404)
				drained := s.drain(time.Minute)
				for s.Now() < test.lastInvite {
					s.Sleep(500 * time.Millisecond)
					s.call("rbt", "").Expect(503)
				}
				s.wantDrainedAt(drained, test.want)
			})
		})
	}
}
