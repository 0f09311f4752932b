// Package speech holds the built-in spoken prompts as 16 kHz FLAC.
package speech

import (
	"bytes"
	"embed"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

//go:generate go run ./generate

// Files holds LANGUAGE/NAME.flac.
//
//go:embed */*.flac
var Files embed.FS

// Open decodes one of Files.
func Open(file string) (*decode.Audio, error) {
	content, err := Files.ReadFile(file)
	if err != nil {
		return nil, err
	}
	return decode.FLAC(bytes.NewReader(content))
}
