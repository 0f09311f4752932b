// Package shipped holds the built-in prompts in AMR and AMR-WB, so
// that a server with no ffmpeg can play them.
package shipped

import (
	"archive/zip"
	_ "embed"
	"io/fs"
	"strings"
	"sync"

	"github.com/ims-mrf/mrf/prompts/internal/amr"
)

// archive is made by go generate in ../speech. Each entry is one sound in one codec:
// all its frames in the first of its Modes, then in the second, and so on.
//
//go:embed amr.zip
var archive string

var open = sync.OnceValues(func() (*zip.Reader, error) {
	return zip.NewReader(strings.NewReader(archive), int64(len(archive)))
})

// Modes returns the modes of a sound: all for speech, and the safe ones for a tone.
func Modes(sound string, c *amr.Codec) []int {
	if strings.HasPrefix(sound, "tone ") {
		return c.SafeModes
	}
	return c.ModesByUse
}

// Frames unpacks a sound, and returns its frames by mode. Speech goes by its
// name, and a tone by its description, which the same tone of two countries shares.
func Frames(sound string, c *amr.Codec) ([][]byte, error) {
	entries, err := open()
	if err != nil {
		return nil, err
	}
	content, err := fs.ReadFile(entries, c.Name+"/"+sound)
	if err != nil {
		return nil, err
	}
	allModes := 0
	for _, mode := range Modes(sound, c) {
		allModes += c.FrameSize(mode)
	}
	frames, count := make([][]byte, len(c.ModesByUse)), len(content)/allModes
	for _, mode := range Modes(sound, c) {
		size := count * c.FrameSize(mode)
		frames[mode], content = content[:size:size], content[size:]
	}
	return frames, nil
}
