package serve

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

var (
	// goRunBinary matches the two places that go run starts a program from:
	// its work folder and the build cache.
	goRunBinary = regexp.MustCompile(`/go-build\d+/b\d+/exe/[^/]+$|/[0-9a-f]{64}-d/[^/]+$`)
	plainWord   = regexp.MustCompile(`^[\w./:@+-]+$`)
)

// thisProgram returns what to type, in the same folder, to run this program again.
func thisProgram() string {
	_, err := os.Stat("cmd/mrf/main.go")
	return programName(os.Args[0], err == nil)
}

func programName(path string, inCheckout bool) string {
	path = filepath.ToSlash(path)
	if inCheckout && goRunBinary.MatchString(path) {
		return "go run ./cmd/mrf"
	}
	// Even the temporary binary of go run is there for as long as it serves.
	return shellQuote(path)
}

func shellQuote(word string) string {
	switch {
	case plainWord.MatchString(word):
		return word
	case runtime.GOOS == "windows":
		return `"` + word + `"`
	default:
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
}
