package rtpengine

import (
	"errors"
	"os"
	"runtime"
	"syscall"
	"testing"
	"unsafe"

	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/rtpengine/internal/pacer"
)

// These tests measure the whole process, so they do not run in parallel.

func openDescriptors(t *testing.T) int {
	t.Helper()
	entries, err := os.ReadDir("/proc/self/fd")
	must(t, err)
	return len(entries)
}

func TestCloseLeavesNothing(t *testing.T) {
	for _, backend := range backends {
		t.Run(backend.String(), func(t *testing.T) {
			site := newSite(t, backend)
			sink := site.listen(t, loopback)
			descriptors, goroutines := openDescriptors(t), runtime.NumGoroutine()
			e := site.makeEngine(t, Config{Backend: backend}, New)
			playMany(t, e, sink, 50)
			wait.Until(t, "packets are sent", func() bool { return e.Stats().PacketsSent > 50 })
			must(t, e.Close())
			wait.Until(t, "everything is freed", func() bool {
				return openDescriptors(t) <= descriptors && runtime.NumGoroutine() <= goroutines
			})
		})
	}
}

func TestOutOfDescriptors(t *testing.T) {
	for _, backend := range backends {
		t.Run(backend.String(), func(t *testing.T) {
			rtptest.Listen(t, loopback) // the runtime's poller needs descriptors too
			e := newEngine(t, Config{Backend: backend})
			var limit syscall.Rlimit
			must(t, syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit))
			must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Max: limit.Max}))
			_, err := e.Open(loopback, nil)
			must(t, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit))
			if !errors.Is(err, ErrNoPorts) {
				t.Errorf("got %v, want ErrNoPorts", err)
			}
			_, err = e.Open(loopback, nil)
			must(t, err)
		})
	}
}

func TestStreamIsSmall(t *testing.T) {
	const streams = 400
	e, sink := newEngine(t, Config{Backend: BackendSend}), rtptest.Listen(t, loopback)
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	before, goroutines := heap(), runtime.NumGoroutine()
	playMany(t, e, sink, streams)
	each := (heap() - before) / streams
	t.Logf("%d bytes a stream", each)
	if more := runtime.NumGoroutine() - goroutines; each > 1024 || more > streams/10 {
		t.Errorf("%d bytes a stream, and %d more goroutines", each, more)
	}
}

func TestWhatAPacketNeedsOfAStreamIsPrefetched(t *testing.T) {
	var s Stream
	if hot := unsafe.Offsetof(s.playerSpace) + unsafe.Offsetof(s.playerSpace.program); hot > pacer.HotSize {
		t.Errorf("it needs %d bytes, and the pacer fetches %d", hot, pacer.HotSize)
	}
}
