package rtpengine

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"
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
	pool := newPortPool(65532, 2, time.Second)
	take := func(now time.Duration, want uint16) {
		t.Helper()
		if got, ok := pool.take(now); got != want || ok != (want != 0) {
			t.Fatalf("at %v got %d, %v, want %d", now, got, ok, want)
		}
	}
	take(0, 65532)
	pool.putBack(65532)
	take(0, 65532)
	take(0, 65534)
	take(0, 0)
	pool.release(65534, 0)
	pool.release(65532, time.Second)
	take(time.Second-1, 0)
	take(time.Second, 65534)
	take(time.Second, 0)
	take(2*time.Second, 65532)
}

func TestOpenPassesOverTakenPortsAndRunsOut(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		taken := listen(t, loopback).address().Port() &^ 1
		e := newEngine(t, Config{Backend: backend, FirstPort: taken - 21, LastPort: taken + 1, PortRest: time.Hour})
		var streams []*Stream
		for {
			s, err := e.Open(loopback, nil)
			if errors.Is(err, ErrNoPorts) {
				break
			}
			must(t, err)
			if port := s.Port(); port%2 != 0 || port < taken-20 || port >= taken {
				t.Fatalf("port %d, with %d taken", port, taken)
			}
			streams = append(streams, s)
		}
		if len(streams) == 0 || e.Stats().Streams != len(streams) {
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
