package rtpengine

import (
	"runtime"
	"testing"
	"time"
)

// relayBetween has what each call's phone sends go to the other's.
func relayBetween(tb testing.TB, a, b *Stream) {
	tb.Helper()
	for _, way := range [][2]*Stream{{a, b}, {b, a}} {
		must(tb, way[0].PlayForwarded())
		must(tb, way[0].SetSink(relay{way[1]}))
	}
}

// TestForwardingAndSRTPAllocateNothing counts as TestNoAllocations does.
func TestForwardingAndSRTPAllocateNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("pion/srtp has a sync.Pool, which the race detector empties")
	}
	const window, windows = 50, 30
	for i, backend := range backends {
		t.Run(backend.String(), func(t *testing.T) {
			e, keys := newEngine(t, Config{Backend: backend}), newKeys(suites[i%len(suites)], 1, 2)
			secure, plain, playing, far := openCall(t, e, loopback), connectCall(t, e), openCall(t, e, loopback), newFarKeys(t, keys)
			must(t, secure.Connect(secured(secure.far, keys)))
			must(t, playing.Connect(secured(playing.far, keys)))
			must(t, playing.Play(loop(noise(160))))
			relayBetween(t, secure.Stream, plain.Stream)

			var before, after runtime.MemStats
			for w := range windows {
				var packets [window][2][]byte
				for j := range packets {
					b := numbered(t, 0, w*window+j, noise(160))
					if j%10 == 0 {
						b = numbered(t, dtmfType, w*window+j, endOfKey(16)) // a hook flash, which is no key
					}
					packets[j] = [2][]byte{b, far.protect(b)}
				}
				report, sent := far.protectRTCP(receiverReport(t)), secure.packetsSent.Load()+plain.packetsSent.Load()
				runtime.ReadMemStats(&before)
				secure.rtcp.due.Store(0)
				secure.control.Send(secure.Port()+1, report)
				for _, pair := range packets {
					plain.media.Send(plain.Port(), pair[0])
					secure.media.Send(secure.Port(), pair[1])
				}
				time.Sleep(quiet)
				runtime.ReadMemStats(&after)
				if after.Mallocs == before.Mallocs && secure.packetsSent.Load()+plain.packetsSent.Load() == sent+2*window {
					return
				}
			}
			t.Errorf("%d allocations in %d packets: %+v", after.Mallocs-before.Mallocs, 2*window, secure.Stats())
		})
	}
}
