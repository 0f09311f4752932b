// Generate encodes the built-in speech and tones in AMR and AMR-WB, into the archive that its argument names.
package main

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"log"
	"maps"
	"os"
	"slices"

	"github.com/ims-mrf/mrf/prompts/internal/amr"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
	"github.com/ims-mrf/mrf/prompts/internal/encode"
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
		sounds := map[string]*decode.Audio{}
		for _, t := range tone.All() {
			sounds[t.String()] = decode.Samples(t.String(), codec.SampleRate, t.Render(codec.SampleRate))
		}
		for _, name := range slices.Concat(speech.Names(), speech.Fragments()) {
			audio, err := speech.Open(name)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			sounds[name] = audio
		}
		for _, name := range slices.Sorted(maps.Keys(sounds)) {
			if err := add(archive, codec, name, sounds[name]); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return os.WriteFile(file, content.Bytes(), 0o644)
}

func add(archive *zip.Writer, codec *amr.Codec, name string, audio *decode.Audio) error {
	var job encode.Job
	for _, mode := range shipped.Modes(name, codec) {
		job.Targets = append(job.Targets, encode.Target{Codec: codec.Row, Mode: mode})
	}
	byMode, err := job.Run(context.Background(), audio)
	if err != nil {
		return err
	}
	entry, err := archive.Create(codec.Name + "/" + name)
	if err != nil {
		return err
	}
	_, err = entry.Write(slices.Concat(slices.Concat(byMode...)...))
	return err
}
