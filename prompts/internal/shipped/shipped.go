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
	"github.com/ims-mrf/mrf/prompts/internal/speech"
)

// archive is made by go generate in ../speech. Each entry is one sound in one codec:
// all its frames in the first of its Modes, then in the second, and so on.
//
//go:embed amr.zip
var archive string

var open = sync.OnceValues(func() (*zip.Reader, error) {
	return zip.NewReader(strings.NewReader(archive), int64(len(archive)))
})

// usualModes are those of which networks make their mode-sets. All 17 would take over twice the room.
var usualModes = map[*amr.Codec][]int{amr.Narrow: {7, 4, 2, 0}, amr.Wide: {2, 8, 1, 0}}

// Modes returns the modes of a sound: the safe ones for a tone, the usual ones for a fragment
// of a value, and all for other speech.
func Modes(sound string, c *amr.Codec) []int {
	switch {
	case strings.HasPrefix(sound, "tone "):
		return c.SafeModes
	case speech.IsFragment(sound):
		return usualModes[c]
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
