package audiotest

import (
	"bytes"
	"encoding/binary"
	"os"
	"testing"
)

var le = binary.LittleEndian

// pcmFormat is the body of the fmt chunk that a Clip is written with.
var pcmFormat = Clip{}.WAV()[20:36]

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
