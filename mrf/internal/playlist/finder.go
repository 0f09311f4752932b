package playlist

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/mask"
	"github.com/ims-mrf/mrf/internal/sequence"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/refusal"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// unknownLength stands for that of a file that has not been read to its end. Only time limits go by it.
const unknownLength = 2 * time.Minute

// Finder finds the playlists of one call. Its errors are refusals.
type Finder struct {
	library *prompts.Library
	config  *config.Config
	fetched Fetched
	used    []string
}

// NewFinder takes sequences and the country from the configuration.
func NewFinder(library *prompts.Library, cfg *config.Config) *Finder {
	return &Finder{library: library, config: cfg}
}

// Use finds a playlist that the call is about to play.
func (f *Finder) Use(name string, selection Selection) (Playlist, error) {
	list, err := f.Find(name, selection)
	if err == nil {
		f.MarkUsed(list)
	}
	return list, err
}

// MarkUsed adds a playlist to Used.
func (f *Finder) MarkUsed(list Playlist) {
	if !slices.Contains(f.used, list.Name) {
		f.used = append(f.used, list.Name)
	}
}

// Used names the playlists for the call's record.
func (f *Finder) Used() []string { return f.used }

// Find finds a playlist that the call may never need.
func (f *Finder) Find(name string, selection Selection) (Playlist, error) {
	list := Playlist{Name: mask.Query(name)}
	steps, _ := f.config.Prompts.Sequence(name)
	if steps == nil {
		steps = []config.Step{{Play: name}}
	}
	for _, step := range steps {
		if err := f.addStep(&list, step, selection); err != nil {
			return Playlist{}, err
		}
	}
	return list, nil
}

func (f *Finder) addStep(list *Playlist, step config.Step, selection Selection) error {
	switch {
	case step.Play != "":
		return f.addPrompt(list, step.Play, selection.Locale)
	case step.Pause > 0:
		list.add(rtpengine.Segment{Pause: step.Pause}, step.Pause)
		return nil
	}
	names, err := sequence.Speak(step, selection.Variables[step.Param()-1], selection.Locale, f.config.Country)
	if err != nil {
		return refusal.BadRequest(fmt.Sprintf("this sequence needs param%d to be %v", step.Param(), err))
	}
	for _, name := range names {
		if err := f.addPrompt(list, name, selection.Locale); err != nil {
			return err
		}
	}
	return nil
}

func (f *Finder) addPrompt(list *Playlist, name, locale string) error {
	result, isFetched := f.fetched[name]
	if !isFetched {
		result.prompt, result.err = f.library.FindToPlay(prompts.Query{Name: name, Locale: locale, Country: f.config.Country})
	}
	if result.err != nil {
		return Unplayable(result.err)
	}
	info := result.prompt.Info()
	list.add(rtpengine.Segment{Audio: media.Audio(result.prompt)}, cmp.Or(info.Duration, unknownLength))
	list.HasFile = list.HasFile || isFetched || info.File != ""
	return nil
}

// Unplayable is the refusal for a prompt's fault, with the statuses and phrases of RFC 4240 section 3.
func Unplayable(err error) error {
	status, phrase := sipmsg.BadRequest, "Announcement content could not be retrieved"
	if errors.Is(err, prompts.ErrNotFound) {
		status, phrase = sipmsg.NotFound, "Announcement content not found"
	}
	return refusal.New(callinfo.NoPrompt, status, err.Error()).WithPhrase(phrase)
}
