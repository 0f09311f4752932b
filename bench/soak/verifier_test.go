package soak

import (
	"testing"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/bench/internal/song"
)

// The soak is worth only what its verifier can find.
func TestVerifierFindsEachFault(t *testing.T) {
	p := &prompt{name: "p", id: 9, frames: 3}
	p.loaded.Store(2)
	p.written.Store(3)
	sound := func(version uint32, frame uint16) []byte {
		return song.Stamp{Prompt: p.id, Version: version, Frame: frame}.AppendFrame(nil)
	}
	for name, c := range map[string]struct {
		version uint32
		spoil   func(second *rtp.Packet)
		want    fault
	}{
		"none":             {2, func(*rtp.Packet) {}, ""},
		"lost packet":      {2, func(second *rtp.Packet) { second.SequenceNumber++ }, lostPacket},
		"another source":   {2, func(second *rtp.Packet) { second.SSRC++ }, lostPacket},
		"timestamp":        {2, func(second *rtp.Packet) { second.Timestamp++ }, wrongTimestamp},
		"stall":            {2, func(second *rtp.Packet) { second.Timestamp, second.Marker = 8000, true }, skippedTime},
		"skipped frame":    {2, func(second *rtp.Packet) { second.Payload = sound(2, 2) }, wrongAudio},
		"replaced midway":  {2, func(second *rtp.Packet) { second.Payload = sound(3, 1) }, wrongAudio},
		"outdated version": {1, func(*rtp.Packet) {}, wrongAudio},
		"one wrong sample": {2, func(second *rtp.Packet) { second.Payload[100]++ }, wrongAudio},
	} {
		first := &rtp.Packet{Header: rtp.Header{SequenceNumber: 65535, Timestamp: 1<<32 - frameSize}, Payload: sound(c.version, 0)}
		second := &rtp.Packet{Payload: sound(c.version, 1)}
		c.spoil(second)
		v := newVerifier(whole(p), nil)
		if got := v.check(first, 0).fault + v.check(second, packetTime).fault; got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
		if c.want == "" && v.missing() == nil {
			t.Error("two frames of three pass for the whole prompt")
		}
	}
}
