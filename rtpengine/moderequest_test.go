package rtpengine

import (
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/internal/testutil/codectest"
)

func TestAChangeOfModeRequestIsAnEvent(t *testing.T) {
	onEveryBackend(t, func(t *testing.T, backend Backend) {
		for _, variant := range []string{"plain", "extension", "SRTP", "sink"} {
			t.Run(variant, func(t *testing.T) {
				t.Parallel()
				c, keys := openCall(t, newEngine(t, Config{Backend: backend}), loopback), newKeys(AESCM128SHA180, 1, 2)
				c.far.Format = amrFormat(AMRWB, 1, true)
				c.far.Format.Modes = 0b1_0000_0111
				header, far := rtp.Header{Version: 2, PayloadType: c.far.Format.PayloadType}, newFarKeys(t, keys)
				switch variant {
				case "extension":
					header.CSRC = []uint32{0x22222222}
					must(t, header.SetExtension(2, []byte{0x22, 0x22, 0x22, 0x22, 0x22}))
				case "SRTP":
					c.far.SRTP = keys
				case "sink":
					must(t, c.SetSink(new(counter)))
				}
				must(t, c.Connect(c.far))
				request := func(mode byte, want ...Event) {
					t.Helper()
					for range 16 { // enough for the kernel to be told to drop the like
						header.SequenceNumber++
						b, err := (&rtp.Packet{Header: header, Payload: append([]byte{mode << 4}, speech(AMRWB, 8, 1)...)}).Marshal()
						if must(t, err); c.far.SRTP != nil {
							b = far.protect(b)
						}
						c.media.Send(c.Port(), b)
					}
					c.expect(want...)
				}
				request(15)
				request(2, Event{Kind: ModeRequested, Modes: 0b111})
				request(5) // not in the mode set
				request(12)
				request(0, Event{Kind: ModeRequested, Modes: 0b1})
				request(15, Event{Kind: ModeRequested})
			})
		}
	})
}

// inHighestMode is AMR that obeys its format.
type inHighestMode struct{}

func (inHighestMode) Payload(f Format) []byte {
	if f.Modes == 0 {
		return speech(AMR, 7, 1)
	}
	return speech(AMR, f.params().Modes.Highest(), 1)
}

// formatSink remembers the last format that it was told.
type formatSink struct {
	counter
	format Format
}

func (s *formatSink) SetFormat(f Format) { s.format = f }

func TestRequestedModesNarrowOnlyWhatIsSent(t *testing.T) {
	t.Parallel()
	codectest.Need(t, AMR)
	peer := farPhone
	peer.Format = amrFormat(AMR, 1, true)
	onALine(t, peer, func(t *testing.T, l *line) {
		request := func(modes uint16) {
			peer.RequestedModes = modes
			must(t, l.Connect(peer))
		}
		sink := new(formatSink)
		must(t, l.SetSink(sink))
		must(t, l.Play(loop(inHighestMode{})))
		l.n.sleep(packetTime / 2)
		request(0b111)
		l.n.sleep(packetTime)

		source := &script{turns: [][]byte{speech(AMR, 2, 1), speech(AMR, 0, 1)}}
		for range time.Second / packetTime {
			source.turns = append(source.turns, nil)
		}
		source.turns = append(source.turns, speech(AMR, 2, 1)) // too late to have been in flight
		must(t, l.PlaySource(0, source))
		request(0b1)
		l.n.sleep(2 * time.Second)

		var modes []int
		for _, p := range l.sentRTP() {
			modes = append(modes, typeOf(p.Payload[1:]))
		}
		wantEqual(t, "modes sent", modes, 7, 2, 2, 0)
		wantEqual(t, "modes told", []uint16{source.formats[0].Modes, source.formats[1].Modes, sink.format.Modes}, 0b111, 0b1, 0)
	})
}
