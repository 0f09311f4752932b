// Package speech holds the built-in spoken prompts as 16 kHz FLAC.
package speech

import (
	"bytes"
	"embed"
	"io/fs"
	"strings"

	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

//go:generate go run ./generate
//go:generate go run ../shipped/generate ../shipped/amr.zip

//go:embed */*.flac */digits/*.flac
var files embed.FS

// Names lists the prompts, such as "en/transfer" and "ja/digits/7".
func Names() (names []string) {
	// Walking embedded files cannot fail.
	_ = fs.WalkDir(files, ".", func(file string, _ fs.DirEntry, _ error) error {
		if name, ok := strings.CutSuffix(file, ".flac"); ok {
			names = append(names, name)
		}
		return nil
	})
	return names
}

// Open decodes one of Names.
func Open(name string) (*decode.Audio, error) {
	content, err := files.ReadFile(name + ".flac")
	if err != nil {
		return nil, err
	}
	return decode.FLAC(bytes.NewReader(content))
}
