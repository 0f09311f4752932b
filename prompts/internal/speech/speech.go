// Package speech holds the built-in spoken prompts as 16 kHz FLAC. prompts/NOTICE credits the voices.
package speech

import (
	"bytes"
	"embed"
	"io/fs"
	"strings"

	"github.com/ims-mrf/mrf/internal/spoken"
	"github.com/ims-mrf/mrf/prompts/internal/decode"
)

//go:generate go run ./generate
//go:generate go run ../shipped/generate ../shipped/amr.zip

//go:embed */*.flac */digits/*.flac */spoken/*.flac
var files embed.FS

// Names lists the prompts, such as "en/transfer" and "ja/digits/7".
func Names() []string { return append(matching("*/*"), matching("*/digits/*")...) }

// Fragments lists the words of spoken values, such as "ja/spoken/300".
func Fragments() []string { return matching("*/" + spoken.Folder + "*") }

// IsFragment reports whether a name is of the kind that Fragments lists.
func IsFragment(name string) bool { return strings.Contains(name, "/"+spoken.Folder) }

func matching(pattern string) []string {
	names, _ := fs.Glob(files, pattern+".flac") // fails only for a bad pattern
	for i, file := range names {
		names[i] = strings.TrimSuffix(file, ".flac")
	}
	return names
}

// Open decodes one of Names or Fragments.
func Open(name string) (*decode.Audio, error) {
	content, err := files.ReadFile(name + ".flac")
	if err != nil {
		return nil, err
	}
	return decode.FLAC(bytes.NewReader(content))
}
