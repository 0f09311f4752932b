package rtpengine

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/rtpengine/internal/pacer"
)

// The tests' own facts about AMR, from 3GPP TS 26.101 and TS 26.201.
var (
	bitsByType = map[Codec]map[int]int{
		AMR:   {0: 95, 1: 103, 2: 118, 3: 134, 4: 148, 5: 159, 6: 204, 7: 244, 8: 39, 15: 0},
		AMRWB: {0: 132, 1: 177, 2: 253, 3: 285, 4: 317, 5: 365, 6: 397, 7: 461, 8: 477, 9: 40, 14: 0, 15: 0},
	}
	modeCount     = map[Codec]int{AMR: 8, AMRWB: 9} // also the frame type of SID
	unitsPerFrame = map[Codec]uint32{AMR: 160, AMRWB: 320}
	noDataFrame   = []byte{0x7C}
)

const frameTime = 20 * time.Millisecond

func silenceIn(c Codec) [][]byte { return codec.Of(c).Silence }

// recording is a sound with a form for each of some codecs.
type recording map[Codec][]byte

func (r recording) Payload(f Format) []byte { return r[f.Codec] }

func amrFormat(codec Codec, frames int, octetAligned bool) Format {
	return Format{Codec: codec, PayloadType: 96, PacketTime: time.Duration(frames) * frameTime, OctetAligned: octetAligned}
}

func newFormats() []Format {
	return []Format{
		{Codec: G722, PayloadType: 9, PacketTime: frameTime},
		amrFormat(AMR, 1, false), amrFormat(AMR, 2, true), amrFormat(AMR, 3, false),
		amrFormat(AMRWB, 1, true), amrFormat(AMRWB, 1, false), amrFormat(AMRWB, 3, false),
	}
}

func describe(f Format) string {
	return fmt.Sprintf("%v_%v_aligned=%t", f.Codec, f.PacketTime, f.OctetAligned)
}

func typeOf(frame []byte) int { return int(frame[0]) / 8 % 16 }

func randomFrame(random *rand.Rand, codec Codec, kind int) []byte {
	bits := fmt.Sprintf("0%04b%b00", kind, random.IntN(2))
	if kind == 15 {
		return noDataFrame
	}
	data := make([]byte, bitsByType[codec][kind])
	for i := range data {
		data[i] = "01"[random.IntN(2)]
	}
	return octets(bits + string(data))
}

// speech returns n different frames of one mode.
func speech(codec Codec, mode, n int) (audio []byte) {
	random := rand.New(rand.NewPCG(uint64(mode), uint64(n)))
	for range n {
		audio = append(audio, randomFrame(random, codec, mode)...)
	}
	return audio
}

// mixedFrames has every kind of frame, and enough NO_DATA to empty a packet.
func mixedFrames(codec Codec) []byte {
	audio := speech(codec, 15, 5)
	for kind := range bitsByType[codec] {
		audio = append(audio, speech(codec, kind, 1)...)
	}
	return audio
}

func splitFrames(codec Codec, audio []byte) (frames [][]byte) {
	for len(audio) > 0 {
		size := 1 + (bitsByType[codec][typeOf(audio)]+7)/8
		frames, audio = append(frames, audio[:size]), audio[size:]
	}
	return frames
}

// octets pads a text of ones and zeros.
func octets(bits string) (b []byte) {
	for bits += "0000000"; len(bits) >= 8; bits = bits[8:] {
		value, _ := strconv.ParseUint(bits[:8], 2, 8)
		b = append(b, byte(value))
	}
	return b
}

// unpack reads a payload as a text of bits, by RFC 4867 §4.3 and §4.4, and
// returns its frames in the storage format.
func unpack(tb testing.TB, f Format, payload []byte) (frames [][]byte) {
	tb.Helper()
	var text strings.Builder
	for _, b := range payload {
		fmt.Fprintf(&text, "%08b", b)
	}
	bits := text.String()
	take := func(n int) (field string) {
		padded := n
		if f.OctetAligned {
			padded = (n + 7) / 8 * 8
		}
		if padded > len(bits) || strings.Contains(bits[n:padded], "1") {
			tb.Fatalf("payload %x is cut short, or its padding is not zero", payload)
		}
		field, bits = bits[:n], bits[padded:]
		return field
	}
	if request := take(4); request != "1111" {
		tb.Fatalf("CMR %s, want 1111", request)
	}
	var headers []string
	for follows := true; follows; {
		entry := take(6)
		follows, headers = entry[0] == '1', append(headers, "0"+entry[1:]+"00")
	}
	for _, header := range headers {
		frames = append(frames, octets(header+take(bitsByType[f.Codec][typeOf(octets(header))])))
	}
	if len(bits) >= 8 || strings.Contains(bits, "1") {
		tb.Fatalf("payload %x ends in the spare bits %s", payload, bits)
	}
	return frames
}

// timeline lays packets' frames out by their timestamps, with NO_DATA where none
// came, and checks the sequence numbers and markers.
func timeline(tb testing.TB, f Format, packets []*rtp.Packet) (frames [][]byte) {
	tb.Helper()
	inSpurt := false
	for i, p := range packets {
		units := p.Timestamp - packets[0].Timestamp
		place := int(units / unitsPerFrame[f.Codec])
		if units%unitsPerFrame[f.Codec] != 0 || place < len(frames) || place > len(frames)+1000 || p.SequenceNumber != packets[0].SequenceNumber+uint16(i) {
			tb.Fatalf("packet %d, %+v, does not follow %d frames from %+v", i, p.Header, len(frames), packets[0].Header)
		}
		for len(frames) < place {
			frames, inSpurt = append(frames, noDataFrame), false
		}
		carried := unpack(tb, f, p.Payload)
		if typeOf(carried[0]) == 15 || typeOf(carried[len(carried)-1]) == 15 || time.Duration(len(carried))*frameTime > f.PacketTime {
			tb.Fatalf("packet %d is too long, or has NO_DATA at an end: %x", i, carried)
		}
		if want := !inSpurt && typeOf(carried[0]) < modeCount[f.Codec]; p.Marker != want {
			tb.Fatalf("packet %d has marker %t", i, p.Marker)
		}
		for _, frame := range carried {
			if typeOf(frame) != 14 {
				inSpurt = typeOf(frame) < modeCount[f.Codec]
			}
		}
		frames = append(frames, carried...)
	}
	return frames
}

// bench is a call whose pacer the test steps, with its packets recorded.
type bench struct {
	*call
	recorder *recorder
}

func startBench(tb testing.TB, f Format, program Program) bench {
	tb.Helper()
	e, sh := newManualEngine(tb, BackendNet)
	b := bench{call: openCall(tb, e, loopback), recorder: record(sh)}
	b.reformat(f)
	must(tb, b.Play(program))
	return b
}

func (b bench) reformat(f Format) {
	b.tb.Helper()
	b.far.Format = f
	must(b.tb, b.Connect(b.far))
}

// next runs the pacer until n more packets are sent or it has nothing to do.
func (b bench) next(n int) []*rtp.Packet {
	r := b.recorder
	r.packets = nil
	for len(r.packets) < n {
		due := b.shard.pacer.Step(r.now)
		b.shard.events.deliverPublished()
		if due == pacer.Never {
			break
		}
		r.now = max(r.now, due)
	}
	return r.packets
}

func (b bench) rest() []*rtp.Packet { return b.next(10000) }
