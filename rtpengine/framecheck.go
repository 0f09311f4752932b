package rtpengine

import (
	"fmt"
	"math/bits"
	"sync"
)

const (
	maxCheckedSounds = 256
	// Shorter sounds take a few microseconds to check, and are not remembered.
	minRememberedSize = 8 << 10
)

// frameChecker refuses AMR that cannot be sent. It remembers the long sounds
// that it has read, so that one played to many calls is read once.
type frameChecker struct {
	mu    sync.Mutex
	modes map[soundID]uint16 // those that each sound uses
}

// soundID holds on to a sound's memory, so no other can come to have its address.
type soundID struct {
	first *byte
	size  int
	codec *amrCodec
}

// check takes audio that is not empty.
func (fc *frameChecker) check(audio []byte, f Format) error {
	codec := f.Codec.amr()
	if codec == nil {
		return nil
	}
	used, err := fc.modesIn(audio, codec)
	if err != nil {
		return err
	}
	if refused := used &^ codec.allowed(f.Modes); refused != 0 {
		return fmt.Errorf("mode %d is not allowed", bits.TrailingZeros16(refused))
	}
	return nil
}

func (fc *frameChecker) modesIn(audio []byte, codec *amrCodec) (uint16, error) {
	if len(audio) < minRememberedSize {
		return codec.modesIn(audio)
	}
	id := soundID{first: &audio[0], size: len(audio), codec: codec}
	fc.mu.Lock()
	used, known := fc.modes[id]
	fc.mu.Unlock()
	if known {
		return used, nil
	}
	used, err := codec.modesIn(audio)
	if err != nil {
		return 0, err
	}
	fc.mu.Lock()
	defer fc.mu.Unlock()
	if fc.modes == nil || len(fc.modes) == maxCheckedSounds {
		fc.modes = map[soundID]uint16{}
	}
	fc.modes[id] = used
	return used, nil
}

// modesIn reads every frame, and returns the set of their speech modes.
func (c *amrCodec) modesIn(audio []byte) (uint16, error) {
	var used uint16
	for n := 0; len(audio) > 0; n++ {
		kind, size := frameType(audio), c.frameSize(audio)
		switch {
		case c.types&(1<<kind) == 0:
			return 0, fmt.Errorf("frame %d has the unusable type %d", n, kind)
		case size > len(audio):
			return 0, fmt.Errorf("frame %d is cut short: %d bytes of %d", n, len(audio), size)
		}
		used |= 1 << kind
		audio = audio[size:]
	}
	return used & c.allModes(), nil
}
