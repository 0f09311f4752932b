// Package song makes audio files for load tests. The server knows a file by its content, so no two are alike.
package song

import (
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"github.com/zaf/g711"
)

// format is that of 16-bit WAV.
type format struct{ rate, channels int }

var telephone, compactDisc = format{8000, 1}, format{44100, 2}

func (f format) size(length time.Duration) int {
	return int(length.Seconds()*float64(f.rate)) * f.channels * 2
}

// write leaves a hole, which is silence and takes no room, where the samples end before the length.
func (f format) write(path string, length time.Duration, samples []byte) error {
	le, size := binary.LittleEndian, f.size(length)
	header := le.AppendUint32([]byte("RIFF"), uint32(36+size))
	header = le.AppendUint32(append(header, "WAVEfmt "...), 16)
	header = le.AppendUint16(le.AppendUint16(header, 1), uint16(f.channels))
	header = le.AppendUint32(le.AppendUint32(header, uint32(f.rate)), uint32(f.size(time.Second)))
	header = le.AppendUint16(le.AppendUint16(header, uint16(2*f.channels)), 16)
	header = le.AppendUint32(append(header, "data"...), uint32(size))

	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, errHeader := file.Write(header)
	_, errSamples := file.Write(samples[:min(size, len(samples))])
	return errors.Join(errHeader, errSamples, file.Truncate(int64(len(header)+size)), file.Close())
}

// WriteSparse writes 8 kHz WAV whose first frames, in PCMU, are a prompt's stamps. The rest is a hole.
func WriteSparse(path string, prompt uint16, frames int, length time.Duration) error {
	audio := make([]byte, 0, frames*FrameSize)
	for frame := range frames {
		audio = Stamp{Prompt: prompt, Frame: uint16(frame)}.AppendFrame(audio)
	}
	return telephone.write(path, length, g711.DecodeUlaw(audio))
}

// Music is the samples of a piece in 44.1 kHz stereo: three voices of plucked notes, and a drum.
// It sounds from its first sample to its last, and never repeats.
type Music []byte

// Compose makes the same piece each time.
func Compose(length time.Duration) Music {
	const beat = 44100 / 4
	type voice struct{ phase, step float64 }
	var voices [3]voice
	random, music := rand.New(rand.NewPCG(1, 2)), make(Music, 0, compactDisc.size(length))
	for n := 0; len(music) < cap(music); n++ {
		fade := 1 - 0.7*float64(n%beat)/beat
		var notes [len(voices)]float64
		for i := range voices {
			v := &voices[i]
			if n%beat == 0 {
				v.step = 110 * math.Exp2(float64(i)+float64(random.IntN(12))/12) / float64(compactDisc.rate)
			}
			_, v.phase = math.Modf(v.phase + v.step)
			notes[i] = (v.phase - 0.5) * fade // a sawtooth, for its harmonics
		}
		middle := notes[0] + (random.Float64()-0.5)*fade*fade*fade/2
		for _, side := range notes[1:] {
			music = binary.LittleEndian.AppendUint16(music, uint16(int16(10000*(middle+side))))
		}
	}
	return music
}

// Write saves a stretch of the piece as WAV. Stretches with different starts are different songs.
func (m Music) Write(path string, start, length time.Duration) error {
	return compactDisc.write(path, length, m[compactDisc.size(start):])
}
