// Package playlist turns the names in URIs and rules into audio: a prompt, a sequence of
// prompts, or a web URL.
package playlist

import (
	"math"
	"regexp"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/uriparam"
	"github.com/ims-mrf/mrf/rtpengine"
)

// Playlist is what a name stands for.
type Playlist struct {
	// Name is fit to be shown: a URL has lost its query.
	Name     string
	Segments []rtpengine.Segment
	Length   time.Duration
	// HasFile says that some of it is not built in, and so may be late or fail.
	HasFile bool
}

// Repeated plays the list so many times, or config.Forever.
func (p Playlist) Repeated(times int) rtpengine.Program {
	if times == config.Forever {
		times = rtpengine.Forever
	}
	return rtpengine.Program{Segments: p.Segments, Repeat: times}
}

// LengthOf is how long so many plays take with gaps between them. It is false if they never end,
// or take longer than a Duration holds.
func (p Playlist) LengthOf(times int, gap time.Duration) (length time.Duration, ends bool) {
	gaps := max(times-1, 0)
	if times == config.Forever || gaps > 0 && gap > (math.MaxInt64-p.Length)/time.Duration(gaps)-p.Length {
		return 0, false
	}
	return p.Length + time.Duration(gaps)*(gap+p.Length), true
}

func (p *Playlist) add(segment rtpengine.Segment, length time.Duration) {
	p.Segments, p.Length = append(p.Segments, segment), p.Length+length
}

// Selection is what, beside its name, chooses a playlist.
type Selection struct {
	Locale string
	// Variables are param1 to param9, as they were written.
	Variables [9]string
}

var (
	localePattern = regexp.MustCompile(`^[A-Za-z0-9]{1,8}([_-][A-Za-z0-9]{1,8}){0,3}$`)
	// variablePattern leaves it to the step that speaks a parameter to say which form it needs.
	variablePattern = regexp.MustCompile(`^([A-Za-z0-9]+|.*\pN.*)$`)
)

// ReadSelection reads locale, and param1 to param9 (RFC 4240 section 3).
func ReadSelection(params *uriparam.Reader) Selection {
	s := Selection{Locale: params.Matching("locale", localePattern, "a language, such as en or ja_JP")}
	for i, name := range [...]string{"param1", "param2", "param3", "param4", "param5", "param6", "param7", "param8", "param9"} {
		s.Variables[i] = params.Matching(name, variablePattern, "letters and digits, a number such as 03-1111, or a value such as 12.50")
	}
	return s
}

// PlayOutTime lets the last words leave the caller's jitter buffer before a call ends.
const PlayOutTime = 200 * time.Millisecond
