package dtmf

import (
	"slices"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

const (
	// maxLag is how far apart the two reports of one press may be, beyond its duration: RTP tells
	// of a key as it goes down, and INFO mostly as it comes up. It allows for one retransmission.
	maxLag = time.Second
	// maxUnpaired outlasts a burst of keys whose reports by the other path are all still to come.
	maxUnpaired = 32
)

type path uint8

const (
	inRTP path = iota
	inINFO
)

type report struct {
	key  rune
	path path
	at   time.Time
}

// Keypad tells a caller's key presses from second reports of them. The zero value is ready to use.
type Keypad struct {
	unpaired []report // oldest first
	held     rune     // reported in INFO as pressed, and not yet as released
}

// FromRTP reports whether an RFC 4733 event is a press that INFO has not told of.
func (k *Keypad) FromRTP(key rune, at time.Time) bool { return k.isNew(report{key, inRTP, at}, maxLag) }

// FromINFO returns the key in the body of an INFO, and whether it is a press not yet told of.
func (k *Keypad) FromINFO(body sipmsg.Body, at time.Time) (key rune, isNew bool) {
	i := slices.IndexFunc(body.Other, IsSignal)
	if i < 0 {
		return 0, false
	}
	s, held := readSignal(body.Other[i]), k.held
	if k.held = 0; s.edge == pressed {
		k.held = s.key
	}
	if s.key == 0 || s.edge == released && s.key == held {
		return 0, false
	}
	return s.key, k.isNew(report{s.key, inINFO, at}, maxLag+s.duration)
}

// isNew pairs each report with one other at most, so a key that is pressed twice counts twice.
func (k *Keypad) isNew(r report, lag time.Duration) bool {
	twin := slices.IndexFunc(k.unpaired, func(earlier report) bool {
		return earlier.key == r.key && earlier.path != r.path && r.at.Sub(earlier.at) < lag
	})
	if twin >= 0 {
		k.unpaired = slices.Delete(k.unpaired, twin, twin+1)
		return false
	}
	if len(k.unpaired) == maxUnpaired {
		k.unpaired = slices.Delete(k.unpaired, 0, 1)
	}
	k.unpaired = append(k.unpaired, r)
	return true
}
