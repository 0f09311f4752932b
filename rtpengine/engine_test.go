package rtpengine

import (
	"errors"
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
)

func TestBadConfig(t *testing.T) {
	t.Parallel()
	for want, config := range map[string]Config{
		"ports 4001-4002":   {FirstPort: 4001, LastPort: 4002},
		"ports 65535-65535": {FirstPort: 65535, LastPort: 65535},
		"ports 0-100":       {LastPort: 100},
		"unknown back end":  {Backend: 9},
		"-1 shards":         {Shards: -1},
		"port rest":         {PortRest: -1},
	} {
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAutoPicksTheFirstBackendThatWorks(t *testing.T) {
	t.Parallel()
	got := newEngine(t, Config{}).Backend()
	for _, backend := range backends {
		if e, err := New(Config{Backend: backend}); err == nil {
			must(t, e.Close())
			if got != backend {
				t.Errorf("picked %v, though %v works", got, backend)
			}
			return
		}
	}
	t.Error("no back end works")
}

func TestPortsRestAndComeBackInOrder(t *testing.T) {
	t.Parallel()
	pool := newPairPool(2, time.Second)
	const none = 99
	take := func(now time.Duration, want pairIndex) {
		t.Helper()
		if got, ok := pool.take(now); ok && got != want || ok != (want != none) {
			t.Fatalf("at %v got %d, %v, want %d", now, got, ok, want)
		}
	}
	take(0, 0)
	pool.putBack(0)
	take(0, 0)
	take(0, 1)
	take(0, none)
	pool.release(1, 0)
	pool.release(0, time.Second)
	take(time.Second-1, none)
	take(time.Second, 1)
	take(time.Second, none)
	take(2*time.Second, 0)
}

func TestOpenPassesOverTakenPortsAndRunsOut(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		if backend == BackendSharedPort {
			t.Skip("its streams take no ports of their own")
		}
		var (
			e       *Engine
			streams []*Stream
		)
		// Other processes may hold the rest of a range too.
		for tries := 0; len(streams) == 0; tries++ {
			if tries == 10 {
				t.Fatal("no stream opens beyond a port that is taken")
			}
			taken := rtptest.Listen(t, loopback).Addr.Port() &^ 1
			last := taken + min(21, math.MaxUint16-taken)
			e = newEngine(t, Config{Backend: backend, FirstPort: taken - 1, LastPort: last, PortRest: time.Hour})
			for s, err := e.Open(loopback, nil); !errors.Is(err, ErrNoPorts); s, err = e.Open(loopback, nil) {
				must(t, err)
				if port := s.Port(); port%2 != 0 || port <= taken || port >= last {
					t.Fatalf("port %d, with %d taken", port, taken)
				}
				streams = append(streams, s)
			}
		}
		if e.Stats().Streams != len(streams) {
			t.Fatalf("opened %d; %+v", len(streams), e.Stats())
		}
		streams[0].Close()
		if _, err := e.Open(loopback, nil); !errors.Is(err, ErrNoPorts) {
			t.Errorf("with only a resting port: %v", err)
		}
		if _, err := e.Open(netip.Addr{}, nil); err == nil || errors.Is(err, ErrNoPorts) {
			t.Errorf("with no address: %v", err)
		}
		must(t, e.Close())
		if _, err := e.Open(loopback, nil); !errors.Is(err, ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	})
}
