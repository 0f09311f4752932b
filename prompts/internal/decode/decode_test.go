package decode

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/tphakala/go-wav/pcm"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func openBytes(ctx context.Context, t *testing.T, name string, content []byte) (*Audio, error) {
	t.Helper()
	file := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(file, content, 0o644); err != nil {
		t.Fatal(err)
	}
	f, err := os.Open(file)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return Open(ctx, f, FormatOf(name), time.Minute)
}

func FuzzOpen(f *testing.F) {
	f.Setenv("PATH", "") // ffmpeg is not ours to fuzz
	var wav bytes.Buffer
	if err := pcm.EncodeInterleaved(&wav, pcm.Config{SampleRate: 8000, BitDepth: 16, Channels: 2}, bytes.Repeat([]byte{1, 2, 3, 4}, 20)); err != nil {
		f.Fatal(err)
	}
	flac, err := os.ReadFile("../speech/en/transfer.flac")
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range append([][]byte{
		wav.Bytes(), flac[:400], []byte("OggS\x00"),
		[]byte("#!AMR\n\x04abcdefghijkl\x44abcde\x7c"), []byte("#!AMR-WB\n\x04abcdefghijklmnopq\x4cabcde\x74"),
		[]byte("fLaC\x06\xff\xff\xff"), // a picture in place of STREAMINFO
	}, headerSeeds...) {
		f.Add(seed, uint8(0))
		for i := 0; i < min(len(seed), 120); i += 3 {
			damaged := bytes.Clone(seed)
			damaged[i] ^= 0xFF
			f.Add(damaged, uint8(i/3))
		}
	}
	f.Fuzz(func(t *testing.T, content []byte, kind uint8) {
		audio, err := openBytes(t.Context(), t, "a"+extensions[int(kind)%len(extensions)], content)
		if err != nil {
			return
		}
		defer audio.Close()
		if audio.Promised < 0 || audio.AMR != nil && (audio.AMR.Modes == 0 || !bytes.HasSuffix(content, audio.AMR.Frames)) {
			t.Fatalf("opened as %+v", audio)
		}
		for block, err := range audio.Blocks {
			if err != nil {
				return
			}
			for _, sample := range block {
				if math.IsNaN(float64(sample)) || math.IsInf(float64(sample), 0) {
					t.Fatalf("decoded %v", sample)
				}
			}
		}
	})
}

// standIn puts a shell script first on the PATH as ffmpeg.
func standIn(t *testing.T, script string) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("the stand-in for ffmpeg is a shell script")
	}
	programs := t.TempDir()
	testenv.WriteFile(t, programs, "ffmpeg", []byte("#!/bin/sh\n"+script+"\n"))
	t.Setenv("PATH", programs+":"+os.Getenv("PATH"))
}

func TestFFmpegsMemoryIsCapped(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux can limit another process")
	}
	standIn(t, `while [ "$(ulimit -d)" = unlimited ]; do sleep 0.01; done; echo "$(ulimit -d) KiB" >&2; exit 1`)
	if _, err := openBytes(t.Context(), t, "a.mp3", []byte("audio")); err == nil || !strings.HasSuffix(err.Error(), ": 1048576 KiB") {
		t.Errorf("got %v, want it to tell of 1 GiB", err)
	}
}

func TestFFmpegThatHangsIsEnded(t *testing.T) {
	testenv.Program(t, "sleep")
	standIn(t, "exec sleep 600")
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if _, err := openBytes(ctx, t, "a.mp3", []byte("audio")); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, want the deadline", err)
	}
}
