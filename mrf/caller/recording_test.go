package caller

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/rtpengine"
)

const packetTime = 20 * time.Millisecond

// loud is the nth packet of a stream whose numbers are about to wrap.
func loud(n int) *rtp.Packet {
	return &rtp.Packet{
		Header:  rtp.Header{SequenceNumber: uint16(65534 + n), Timestamp: uint32(160 * (n - 2))},
		Payload: bytes.Repeat([]byte{0xB0}, 160),
	}
}

func TestTimestampsPlaceTheAudio(t *testing.T) {
	r := newRecording(time.Minute)
	for i, n := range []int{0, 2, 1, 1, 5} {
		r.add(loud(n), netip.AddrPort{}, time.Second+time.Duration(i)*7*time.Millisecond)
	}
	streams, audio := r.finish(2 * time.Second)
	if s := streams[0]; s.Packets != 4 || s.Lost != 2 || len(audio) != 2*SampleRate {
		t.Fatalf("%+v, %d samples", s, len(audio))
	}
	level := g711.DecodeUlawFrame(0xB0)
	for i, sample := range audio {
		var want int16
		if n := (i - SampleRate) / 160; i >= SampleRate && (n <= 2 || n == 5) {
			want = level
		}
		if sample != want {
			t.Fatalf("sample %d is %d, want %d", i, sample, want)
		}
	}
}

func TestAWildTimestampFallsBackOnArrival(t *testing.T) {
	r := newRecording(time.Minute)
	r.add(loud(0), netip.AddrPort{}, 0)
	r.add(loud(1_000_000), netip.AddrPort{}, packetTime)
	if streams, audio := r.finish(0); len(audio) != 320 || streams[0].Lost != 0 {
		t.Errorf("%+v, %d samples", streams, len(audio))
	}
}

func TestARecordingIsBounded(t *testing.T) {
	for limit, want := range map[time.Duration]int{time.Second: SampleRate, -1: 0} {
		r := newRecording(limit)
		for n := range 200 {
			packet := loud(n)
			packet.SSRC = uint32(n)
			r.add(packet, netip.AddrPort{}, time.Duration(n)*10*packetTime)
		}
		if streams, audio := r.finish(time.Hour); len(audio) != want || len(streams) != maxStreams {
			t.Errorf("limit %v: %d streams, %d samples", limit, len(streams), len(audio))
		}
	}
}

func TestAudioThatIsDecodedLaterKeepsItsGapsAndItsLimit(t *testing.T) {
	const packets, limit = 100, time.Second
	wideband := audiotest.Sine(500, 2*packets*packetTime) // which is 1000 Hz at 16 kHz
	frames := codec.Of(rtpengine.G722).NewEncoder().Encode(nil, wideband)
	r := newRecording(limit)
	for n := range packets {
		if packet := loud(n); n < 15 || n >= 30 {
			packet.PayloadType, packet.Payload = 9, frames[160*n:][:160]
			r.add(packet, netip.AddrPort{}, time.Duration(n)*packetTime)
		}
	}
	if kept := r.tracks[0].coded[0].samples; kept > SampleRate {
		t.Errorf("%d samples are kept", kept)
	}
	err := r.decodeRest()
	_, audio := r.finish(packets * packetTime)
	heard := audiotest.Clip(audio)
	if err != nil || heard.Duration() != limit || heard.Slice(15*packetTime, 30*packetTime).Level() > -90 {
		t.Fatalf("%v; heard %v", err, heard.Segments())
	}
	if sounds := heard.Sounds(); len(sounds) != 2 || !sounds[0].IsTone(1000) || !sounds[1].IsTone(1000) {
		t.Errorf("heard %v", sounds)
	}
}
