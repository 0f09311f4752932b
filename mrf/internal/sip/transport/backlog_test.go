package transport

import (
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestAConnectionIsBehindOnlyWhileItsPeerOutrunsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const handling = 100 * time.Microsecond
		var behind atomic.Int64
		tr := &Transport{config: Config{Log: slog.New(slog.DiscardHandler)}, trusted: netip.Addr.IsLoopback}
		tr.SetShedder(func(_ []byte, _ Flow, backlog Backlog) bool {
			if backlog == Behind {
				behind.Add(1)
			}
			time.Sleep(handling)
			return true
		})
		near, far := net.Pipe()
		defer far.Close()
		c := &connection{Conn: near, socket: near, idle: time.Hour, flow: Flow{listener: &listener{transport: tr}}}
		go func() { _ = c.read() }()

		message := []byte(request("a", "127.0.0.1", strings.Repeat("x", 1000)))
		for _, step := range []struct {
			interval    time.Duration
			least, most int64
		}{{2 * handling, 0, 0}, {0, 1900, 2100}, {2 * handling, 0, 110}} {
			before := behind.Load()
			for range 3000 {
				_, _ = far.Write(message)
				time.Sleep(step.interval)
			}
			synctest.Wait()
			if got := behind.Load() - before; got < step.least || got > step.most {
				t.Errorf("at one in %v, it was behind for %d messages", step.interval, got)
			}
			time.Sleep(handling)
		}
		time.Sleep(time.Second)
	})
}

func TestAReaderThatIsBehindMustCatchUpWell(t *testing.T) {
	backlog := KeepingUp
	for _, step := range []struct {
		percentFull uint32
		want        Backlog
	}{{49, KeepingUp}, {51, Behind}, {80, Overflowing}, {70, Behind}, {20, Behind}, {10, KeepingUp}, {20, KeepingUp}} {
		if backlog = backlogOf(step.percentFull<<10, 100<<10, backlog); backlog != step.want {
			t.Errorf("at %d%% the backlog is %d, want %d", step.percentFull, backlog, step.want)
		}
	}
}
