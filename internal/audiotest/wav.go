package audiotest

import (
	"bytes"
	"encoding/binary"
	"os"
	"testing"
)

var le = binary.LittleEndian

// pcmFormat is the body of the fmt chunk for a Clip: PCM, mono, Rate, bytes a
// second, bytes a frame, bits a sample.
var pcmFormat = []byte{1, 0, 1, 0, 0x40, 0x1F, 0, 0, 0x80, 0x3E, 0, 0, 2, 0, 16, 0}

// WAV returns c as a 16-bit WAV file.
func (c Clip) WAV() []byte {
	b := le.AppendUint32([]byte("RIFF"), uint32(36+2*len(c)))
	b = append(le.AppendUint32(append(b, "WAVEfmt "...), uint32(len(pcmFormat))), pcmFormat...)
	b = le.AppendUint32(append(b, "data"...), uint32(2*len(c)))
	for _, sample := range c {
		b = le.AppendUint16(b, uint16(sample))
	}
	return b
}

// ReadWAV reads a complete 16-bit mono WAV file at Rate, or fails the test.
func ReadWAV(tb testing.TB, path string) Clip {
	tb.Helper()
	b, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	if len(b) < 12 || string(b[:4]) != "RIFF" || string(b[8:12]) != "WAVE" {
		tb.Fatalf("%s is not a WAV file", path)
	}
	isPCM := false
	for b = b[12:]; len(b) >= 8; {
		id, size, rest := string(b[:4]), int(le.Uint32(b[4:])), b[8:]
		switch {
		case size > len(rest):
			tb.Fatalf("%s: chunk %q is cut short", path, id)
		case id == "fmt ":
			isPCM = bytes.HasPrefix(rest, pcmFormat)
		case id == "data" && isPCM:
			c := make(Clip, size/2)
			for i := range c {
				c[i] = int16(le.Uint16(rest[2*i:]))
			}
			return c
		}
		b = rest[min(size+size%2, len(rest)):]
	}
	tb.Fatalf("%s holds no 16-bit mono audio at %d Hz", path, Rate)
	return nil
}
