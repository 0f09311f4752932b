package b2bua

import (
	"errors"
	"slices"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/playlist"
	"github.com/ims-mrf/mrf/mrf/internal/splice"
)

type localState uint8

const (
	unopened  localState = iota
	unusable             // no port, or no codec in common with the caller
	opened               // ready to play
	presented            // the caller has been told to listen to it, at some time
	withdrawn            // presented, and then found unable to reach the caller
)

// localSource is what a relay plays from its own port. A call that we cannot play to still
// goes through, so its faults are only logged.
type localSource struct {
	call    *call.Call
	party   *splice.Party
	media   splice.Media
	options *Options
	state   localState

	ringback *call.Ringback
	// kept are the versions of the other prompts that the call will play.
	kept []keptPlaylist

	playing sound // zero when silent
	program uint64
}

type keptPlaylist struct {
	name string
	list playlist.Playlist
}

type sound struct {
	as   criteria.Source
	name string
}

func newLocalSource(caller *callerLeg, options *Options) *localSource {
	c := caller.call
	c.Prefetch(options.Own.Tune, options.Guidance, options.Ringback, options.Failure)
	return &localSource{call: c, party: caller.local, media: caller.media, options: options}
}

func (s *localSource) setRingback(name string) {
	s.ringback = new(s.call.NewRingback(name, playlist.Selection{Locale: s.options.Locale}))
}

func isPrompt(name string) bool { return name != "" && name != config.None }

// open negotiates, once, a codec in which all of the call's prompts that are at hand exist.
func (s *localSource) open() (usable bool) {
	if s.state != unopened {
		return s.state != unusable && s.state != withdrawn
	}
	c := s.call
	// A prompt that is missing is reported when it is due.
	for _, name := range [...]string{s.options.Guidance, s.options.Failure} {
		if isPrompt(name) {
			_, _ = s.keep(name)
		}
	}
	for _, kept := range s.kept {
		c.Media.WillPlay(kept.list.Segments...)
	}
	if s.options.Own.Tune != "" {
		s.ringback.YieldToOtherPrompts()
	}
	if isPrompt(s.options.Ringback) || s.options.Own.Tune != "" {
		_, _ = s.ringback.Prepare()
	}
	_, err := s.media.Describe(c.Caller.Request.Body.SDP)
	if err == nil && c.Media.IsWaitingForResources() && !c.Caller.Supports100rel() {
		err = errors.New("the caller has preconditions, but no 100rel to meet them with")
	}
	s.state = opened
	if err != nil {
		s.state = unusable
		c.Warn("the call goes on without our media", err)
		return false
	}
	c.Media.EncodeAhead()
	return true
}

// keep looks a name up once for the call, so that a file that changes meanwhile does not reach it.
func (s *localSource) keep(name string) (playlist.Playlist, error) {
	if i := slices.IndexFunc(s.kept, func(k keptPlaylist) bool { return k.name == name }); i >= 0 {
		return s.kept[i].list, nil
	}
	list, err := s.call.Prompts.Find(name, playlist.Selection{Locale: s.options.Locale})
	if err == nil {
		s.kept = append(s.kept, keptPlaylist{name, list})
	}
	return list, err
}

// repeat plays a list without end, unless it is playing already or is empty.
func (s *localSource) repeat(as criteria.Source, list playlist.Playlist) {
	if list.Segments != nil && s.playing != (sound{as, list.Name}) {
		s.play(as, list, config.Forever)
	}
}

func (s *localSource) play(as criteria.Source, list playlist.Playlist, times int) {
	s.playing = sound{as, list.Name}
	s.program++
	program := list.Repeated(times)
	program.ID = s.program
	if err := s.call.Media.Play(program); err != nil {
		s.call.Warn("the call goes on without our media", err)
	}
}

func (s *localSource) stop() {
	if s.playing != (sound{}) {
		s.playing = sound{}
		s.call.Media.Stop()
		s.call.StopListeningForKeys()
	}
}
