package rtpengine

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/prompts"
)

// ffmpegCodecs has ffmpeg's names for each codec.
var ffmpegCodecs = map[Codec]struct {
	rate                      int
	container, magic, encoder string
	decoders                  []string
}{
	G722:  {16000, "g722", "", "g722", []string{"g722"}},
	AMR:   {8000, "amr", "#!AMR\n", "libopencore_amrnb -b:a 12200", []string{"libopencore_amrnb", "amrnb"}},
	AMRWB: {16000, "amr", "#!AMR-WB\n", "libvo_amrwbenc -b:a 23850", []string{"libopencore_amrwb", "amrwb"}},
}

func ffmpeg(t *testing.T, input []byte, arguments string) []byte {
	t.Helper()
	command := exec.CommandContext(t.Context(), testenv.Program(t, "ffmpeg"), strings.Fields("-v error "+arguments)...)
	var complaints strings.Builder
	command.Stdin, command.Stderr = bytes.NewReader(input), &complaints
	output, err := command.Output()
	if strings.Contains(complaints.String(), "Unknown encoder") || strings.Contains(complaints.String(), "Unknown decoder") {
		testenv.Missing(t, "ffmpeg with AMR (libavcodec-extra)")
	}
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("ffmpeg %s: %v: %s", arguments, err, &complaints)
	}
	return output
}

const tonePitch, toneLevel = 440, 8000

// encodedTone lasts half a second, and ends at full level.
func encodedTone(t *testing.T, codec Codec) []byte {
	t.Helper()
	c := ffmpegCodecs[codec]
	encoded := ffmpeg(t, nil, fmt.Sprintf("-f lavfi -i aevalsrc=%d/32768*sin(2*PI*%d*t):s=%d:d=0.6 -c:a %s -f %s -",
		toneLevel, tonePitch, c.rate, c.encoder, c.container))[len(c.magic):]
	if codec == G722 {
		return encoded[:4000]
	}
	return slices.Concat(splitFrames(codec, encoded)[:25]...)
}

// decoded is audio that ffmpeg decoded.
type decoded struct {
	rate    int
	samples []int16
}

func decode(t *testing.T, codec Codec, decoder string, audio []byte) decoded {
	t.Helper()
	c := ffmpegCodecs[codec]
	raw := ffmpeg(t, append([]byte(c.magic), audio...), fmt.Sprintf("-c:a %s -f %s -i - -f s16le -", decoder, c.container))
	d := decoded{rate: c.rate, samples: make([]int16, len(raw)/2)}
	must(t, binary.Read(bytes.NewReader(raw), binary.LittleEndian, d.samples))
	return d
}

// measure returns the peak and the tone's amplitude between two times in milliseconds.
func (d decoded) measure(from, to int) (peak, tone float64) {
	window := d.samples[from*d.rate/1000 : to*d.rate/1000]
	var x, y float64
	for i, sample := range window {
		sin, cos := math.Sincos(2 * math.Pi * tonePitch * float64(i) / float64(d.rate))
		x, y, peak = x+float64(sample)*cos, y+float64(sample)*sin, max(peak, math.Abs(float64(sample)))
	}
	return peak, 2 * math.Hypot(x, y) / float64(len(window))
}

const silentPeak = 100 // -50 dBFS

func TestFFmpegDecodesWhatArrives(t *testing.T) {
	t.Parallel()
	for _, f := range newFormats() {
		t.Run(describe(f), func(t *testing.T) {
			t.Parallel()
			tone := encodedTone(t, f.Codec)
			c := openCall(t, newEngine(t, Config{}), loopback)
			c.far.Format = f
			must(t, c.Connect(c.far))
			must(t, c.Play(Program{Segments: []Segment{{Audio: recording{f.Codec: tone}, Repeat: 2, Gap: 440 * time.Millisecond}}}))
			var arrived []byte
			for _, p := range c.packets(int(1440 * time.Millisecond / f.PacketTime)) {
				if f.Codec != G722 {
					p.Payload = slices.Concat(unpack(t, f, p.Payload)...)
				}
				arrived = append(arrived, p.Payload...)
			}
			if !bytes.HasPrefix(arrived, tone) || !bytes.HasSuffix(arrived, tone) {
				t.Error("what arrived is not what ffmpeg encoded")
			}
			d := decode(t, f.Codec, ffmpegCodecs[f.Codec].decoders[0], arrived)
			for _, start := range []int{0, 940} {
				if _, level := d.measure(start+200, start+500); math.Abs(level-toneLevel) > toneLevel/4 {
					t.Errorf("the tone at %d ms has level %.0f, want about %d", start, level, toneLevel)
				}
			}
			if peak, _ := d.measure(700, 940); peak > silentPeak {
				t.Errorf("the gap peaks at %.0f", peak)
			}
		})
	}
}

// Ten seconds of each mode's silence follow a loud tone, through two decoders.
func TestSilenceDecodesAsSilence(t *testing.T) {
	t.Parallel()
	for codec, c := range ffmpegCodecs {
		t.Run(codec.String(), func(t *testing.T) {
			t.Parallel()
			tone, silences := encodedTone(t, codec), [][]byte{bytes.Repeat(silenceIn(G722)[0], 160)}
			if codec != G722 {
				silences = silenceIn(codec)[:modeCount[codec]]
			}
			var audio []byte
			for mode, frame := range silences {
				if codec != G722 && (typeOf(frame) != mode || len(splitFrames(codec, frame)) != 1) {
					t.Fatalf("%x is not a frame of mode %d", frame, mode)
				}
				audio = slices.Concat(audio, tone, bytes.Repeat(frame, 500))
			}
			for _, decoder := range c.decoders {
				d := decode(t, codec, decoder, audio)
				for mode := range silences {
					if peak, _ := d.measure(mode*10500+700, (mode+1)*10500); peak > silentPeak {
						t.Errorf("%s, mode %d: silence peaks at %.0f", decoder, mode, peak)
					}
				}
			}
		})
	}
}

// builtInTone is a real prompt, since G.722 depends on how the start was encoded.
func builtInTone(t *testing.T, codec Codec) []byte {
	t.Helper()
	library, err := prompts.Open(prompts.Options{})
	must(t, err)
	tone, err := library.Find(prompts.Query{Name: "tone:de/ringback"})
	must(t, err)
	return tone.Encoded(map[Codec]prompts.Codec{G722: prompts.G722, AMR: prompts.AMR, AMRWB: prompts.AMRWB}[codec])
}

func TestASoundThatIsCutDoesNotMakeTheNextBurst(t *testing.T) {
	t.Parallel()
	for _, f := range []Format{{Codec: G722, PacketTime: frameTime}, amrFormat(AMR, 1, true), amrFormat(AMRWB, 1, true)} {
		t.Run(f.Codec.String(), func(t *testing.T) {
			t.Parallel()
			tone := recording{f.Codec: builtInTone(t, f.Codec)}
			b := startBench(t, f, once(tone))
			var arrived []byte
			frames := 0
			for cut := 12; cut < 21; cut++ { // by Play, by Stop and by a Limit in turn
				program := once(tone)
				if cut%3 == 2 {
					program.Limit = time.Duration(cut) * frameTime
				}
				must(t, b.Play(program))
				for _, p := range b.next(cut) {
					if frames++; f.Codec != G722 {
						p.Payload = slices.Concat(unpack(t, f, p.Payload)...)
					}
					arrived = append(arrived, p.Payload...)
				}
				if cut%3 == 1 {
					b.Stop()
				}
			}
			d := decode(t, f.Codec, ffmpegCodecs[f.Codec].decoders[0], arrived)
			const level = 3700 // -19 dBFS
			if peak, _ := d.measure(0, frames*20); peak < level/2 || peak > 2*level {
				t.Errorf("a tone of level %d peaks at %.0f", level, peak)
			}
		})
	}
}
