package web

import (
	"context"
	"math"
	"net/http"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/internal/version"
	"github.com/ims-mrf/mrf/mrf/internal/store"
	"github.com/ims-mrf/mrf/mrf/internal/web/httpapi"
	"github.com/ims-mrf/mrf/rtpengine"
)

const maxSamples = 300

type status struct {
	Version         string     `json:"version"`
	Started         time.Time  `json:"started"`
	Draining        bool       `json:"draining"`
	RTPBackend      string     `json:"rtp_backend"`
	Calls           int        `json:"calls"`
	Streams         int        `json:"streams"`
	CanWritePrompts bool       `json:"can_write_prompts"`
	Store           storeState `json:"store"`
	History         []sample   `json:"history"`
}

func (s *Server) serveStatus(w http.ResponseWriter, _ *http.Request) {
	now := s.read()
	httpapi.Reply(w, http.StatusOK, status{
		Version: version.String(), Started: s.started, Draining: !s.parts.Ready(),
		RTPBackend: s.parts.Engine.Backend().String(), Calls: now.calls, Streams: now.media.Streams,
		CanWritePrompts: s.parts.Prompts.Writable(), Store: stateOf(s.parts.Store), History: s.history.snapshot(),
	})
}

// storeState says whether subscribers and switches can be changed.
type storeState string

const (
	noStore   storeState = "none"
	storeUp   storeState = "up"
	storeDown storeState = "down"
)

func stateOf(s *store.Store) storeState {
	switch {
	case s == nil:
		return noStore
	case s.Stats().Up:
		return storeUp
	}
	return storeDown
}

// reading is the server's counters at one moment.
type reading struct {
	time  time.Time
	calls int
	taken uint64
	media rtpengine.Stats
}

func (s *Server) read() reading {
	calls, taken := s.parts.Calls.Counts()
	return reading{time.Now(), calls, taken, s.parts.Engine.Stats()}
}

// sample is one second of the console's charts.
type sample struct {
	Time           time.Time `json:"time"`
	Streams        int       `json:"streams"`
	Calls          int       `json:"calls"`
	CallsPerSecond float64   `json:"calls_per_second"`
	LatenessMS     float64   `json:"lateness_ms"`
}

func (r reading) since(before reading) sample {
	s := sample{Time: r.time, Streams: r.media.Streams, Calls: r.calls}
	if elapsed := r.time.Sub(before.time); elapsed > 0 {
		s.CallsPerSecond = tenths(float64(r.taken-before.taken) / elapsed.Seconds())
	}
	if slots := r.media.Lateness.Count - before.media.Lateness.Count; slots > 0 {
		mean := (r.media.Lateness.Sum - before.media.Lateness.Sum) / time.Duration(slots)
		s.LatenessMS = float64(mean.Microseconds()) / 1000
	}
	return s
}

func tenths(x float64) float64 { return math.Round(x*10) / 10 }

// history is the latest samples, oldest first.
type history struct {
	mu      sync.Mutex
	samples []sample
}

func (h *history) follow(ctx context.Context, read func() reading) {
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for before := read(); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		now := read()
		h.mu.Lock()
		h.samples = append(h.samples[max(0, len(h.samples)+1-maxSamples):], now.since(before))
		h.mu.Unlock()
		before = now
	}
}

func (h *history) snapshot() []sample {
	h.mu.Lock()
	defer h.mu.Unlock()
	return append([]sample{}, h.samples...)
}
