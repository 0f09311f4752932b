package rtpengine

import (
	"errors"
	"fmt"
	"time"
)

// Audio is a sound, already encoded.
type Audio interface {
	// Payload returns the whole sound in the given format, or nothing if it has
	// no such form. The bytes are shared and must never change. It is called
	// from Play and Connect, never from the send loop.
	//
	// AMR and AMR-WB are frames in the storage format (RFC 4867 §5.3) with no
	// magic number. They may mix SID, NO_DATA and the format's speech modes.
	// In G.729, a zero octet comes before each frame of 10.
	Payload(Format) []byte
}

// Forever is the Repeat that plays until something else ends it.
const Forever = -1

// Segment is one sound in a Program.
type Segment struct {
	Audio  Audio         // may be nil if there is a Pause
	Repeat int           // total plays, or Forever; 0 means 1
	Gap    time.Duration // silence between repeats
	Pause  time.Duration // silence before the segment
}

// Program is a list of sounds, joined sample to sample. In AMR and AMR-WB they
// are joined frame to frame, and silences and the Limit round up to 20 ms.
type Program struct {
	ID       uint64 // the caller's own; it comes back in events
	Segments []Segment
	Repeat   int           // total plays of the list, or Forever; 0 means 1
	Gap      time.Duration // silence between repeats of the list
	Limit    time.Duration // ends the program once this much is sent, silence included; 0 means none
}

// check also ensures that each segment takes time, so that no loop is empty.
func (p Program) check() error {
	switch {
	case len(p.Segments) == 0:
		return errors.New("program has no segments")
	case p.Repeat < Forever || p.Gap < 0 || p.Limit < 0:
		return errors.New("program has a negative repeat, gap or limit")
	}
	for i, s := range p.Segments {
		switch {
		case s.Repeat < Forever || s.Gap < 0 || s.Pause < 0:
			return fmt.Errorf("segment %d has a negative repeat, gap or pause", i)
		case s.Audio == nil && s.Pause < sampleTime:
			return fmt.Errorf("segment %d has neither audio nor a pause", i)
		}
	}
	return nil
}

// fetch gets each segment's audio in format f, for a player that is at that position.
func (p Program) fetch(f Format, from position, frames *frameChecker) (sounds, error) {
	fetched := sounds{whole: make([][]byte, len(p.Segments))}
	for i, s := range p.Segments {
		var (
			at    time.Duration
			pages Pages
			err   error
		)
		if i == from.segment {
			at = from.at
		}
		switch audio := s.Audio.(type) {
		case nil:
			continue
		case PagedAudio:
			fetched.whole[i], pages = audio.Open(f, at)
		default:
			if fetched.whole[i] = audio.Payload(f); len(fetched.whole[i]) > 0 {
				err = frames.check(fetched.whole[i], f)
			}
		}
		switch {
		case err != nil:
			fetched.close()
			return sounds{}, fmt.Errorf("%v audio of segment %d: %w", f.Codec, i, err)
		case pages != nil:
			if fetched.pages == nil {
				fetched.pages = make([]Pages, len(p.Segments))
			}
			fetched.pages[i] = pages
		case len(fetched.whole[i]) == 0:
			fetched.close()
			return sounds{}, fmt.Errorf("segment %d has no %v audio", i, f.Codec)
		}
	}
	if pages := fetched.pagesOf(from.segment); pages != nil {
		pages.Await()
	}
	return fetched, nil
}
