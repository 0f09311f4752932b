package rtpengine

import (
	"errors"
	"io"
	"time"
)

// PagedAudio is Audio that need not be in memory as a whole, or be encoded yet. A stream calls
// Open in place of Payload, and trusts the frames that it gets.
type PagedAudio interface {
	Audio
	// Open returns the whole sound if that is at hand. Otherwise it returns its Pages, from the one
	// that holds the given instant, or else neither if the sound has no such form.
	Open(f Format, from time.Duration) (whole []byte, pages Pages)
}

// Pages hands a sound to one stream a part at a time. After the last page comes the first again.
type Pages interface {
	// Next is called from the send loop, one call at a time, and must not block or allocate. It returns whole frames
	// and the instant in the sound at which they begin, with io.EOF if they are its last. No frames
	// and no error mean that the page is late: a program that has not begun then waits, and one
	// that has sends silence. No frames and an error end the program.
	Next() (frames []byte, start time.Duration, err error)
	// Await gives the first page a few milliseconds to come.
	Await()
	// Close follows the last Next. It must not block.
	Close()
}

// sounds are the audio of a program's segments in one format. The zero value is that of no format yet.
type sounds struct {
	whole [][]byte
	pages []Pages // of those that are not whole; nil if there is none
}

func (s sounds) pagesOf(segment int) Pages {
	if s.pages == nil {
		return nil
	}
	return s.pages[segment]
}

func (s sounds) close() {
	for _, pages := range s.pages {
		if pages != nil {
			pages.Close()
		}
	}
}

// pageState is what follows the audio that a player holds.
type pageState uint8

const (
	lastPage  pageState = iota // the end of the segment; a whole sound is one page
	firstPage                  // the program's first page
	morePages
	noPages // they have failed
)

// turnPage takes the next page if the last is played out, and reports false if that is late.
func (p *player) turnPage() (inTime bool) {
	for p.offset == len(p.audio) && (p.next == firstPage || p.next == morePages) {
		frames, start, err := p.sounds.pages[p.segment].Next()
		if len(frames) == 0 {
			if err != nil {
				p.next = noPages
			}
			return err != nil
		}
		if p.audio == nil && start > p.resumeAt { // the play that it was opened for has ended since
			continue
		}
		if p.next == firstPage {
			p.openingMode = firstMode(p.codec, frames, p.openingMode)
		}
		if p.next = morePages; errors.Is(err, io.EOF) {
			p.next = lastPage
		}
		// After a change of format, the position lies within the page or beyond it.
		p.audio, p.offset, p.pageStart = frames, p.codec.Offset(frames, max(0, p.resumeAt-start)), start
	}
	return true
}

// isWaitingToBegin reports whether the program's first page has yet to come.
func (p *player) isWaitingToBegin() bool {
	return p.audio == nil && p.next == firstPage && !p.turnPage() // most packets need look no further than audio
}

// IsBuffering reports whether the sound that is due waits for its first page.
func (s *Stream) IsBuffering() bool {
	s.sendMu.Lock()
	defer s.sendMu.Unlock()
	return s.player != nil && s.player.audio == nil && !s.player.turnPage()
}
