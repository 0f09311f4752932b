// Generate encodes the built-in speech and tones with ffmpeg, into the archive that its argument names.
package main

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"log"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/dsp"
	"github.com/ims-mrf/mrf/prompts/internal/amr"
	"github.com/ims-mrf/mrf/prompts/internal/shipped"
	"github.com/ims-mrf/mrf/prompts/internal/speech"
	"github.com/ims-mrf/mrf/prompts/internal/tone"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: generate ARCHIVE")
	}
	if err := generate(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func generate(file string) error {
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	for _, codec := range []*amr.Codec{amr.Narrow, amr.Wide} {
		sounds := map[string][]float32{}
		for _, t := range tone.All() {
			sounds[t.String()] = t.Render(codec.SampleRate)
		}
		for _, name := range speech.Names() {
			samples, err := spoken(name, codec.SampleRate)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			sounds[name] = samples
		}
		for names := range slices.Chunk(slices.Sorted(maps.Keys(sounds)), 8) {
			if err := add(archive, codec, names, sounds); err != nil {
				return err
			}
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return os.WriteFile(file, content.Bytes(), 0o644)
}

func spoken(name string, rate int) (samples []float32, err error) {
	audio, err := speech.Open(name)
	if err != nil {
		return nil, err
	}
	resampler, err := dsp.NewResampler(audio.Rate, rate)
	if err != nil {
		return nil, err
	}
	for block, err := range audio.Blocks {
		if err != nil {
			return nil, err
		}
		samples = append(samples, resampler.Write(block)...)
	}
	return append(samples, resampler.Flush()...), nil
}

func add(archive *zip.Writer, codec *amr.Codec, names []string, sounds map[string][]float32) error {
	var jobs []*amr.Job
	for _, name := range names {
		raw, err := binary.Append(nil, binary.LittleEndian, sounds[name])
		if err != nil {
			return err
		}
		length := time.Duration(len(sounds[name])) * time.Second / time.Duration(codec.SampleRate)
		jobs = append(jobs, &amr.Job{Codec: codec, Modes: shipped.Modes(name, codec), Source: amr.Source{Format: "f32le", Audio: raw, Length: length}})
	}
	if err := amr.Encode(context.Background(), jobs...); err != nil {
		return err
	}
	for i, job := range jobs {
		entry, err := archive.Create(codec.Name + "/" + names[i])
		if err != nil {
			return err
		}
		if _, err := entry.Write(slices.Concat(job.Frames...)); err != nil {
			return err
		}
	}
	return nil
}
