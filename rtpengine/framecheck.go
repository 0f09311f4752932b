package rtpengine

import (
	"fmt"
	"sync"

	"github.com/ims-mrf/mrf/internal/codec"
)

const (
	maxCheckedSounds = 256
	// Shorter sounds take a few microseconds to check, and are not remembered.
	minRememberedSize = 8 << 10
)

// frameChecker refuses stored frames that cannot be sent. It remembers the long sounds
// that it has read, so that one played to many calls is read once.
type frameChecker struct {
	mu    sync.Mutex
	modes map[soundID]codec.ModeSet // those that each sound uses
}

// soundID holds on to a sound's memory, so no other can come to have its address.
type soundID struct {
	first *byte
	size  int
	codec *codec.Descriptor
}

// check takes audio that is not empty.
func (fc *frameChecker) check(audio []byte, f Format) error {
	d := codec.Of(f.Codec)
	used, err := fc.modesIn(audio, d)
	if err != nil {
		return err
	}
	if refused := used &^ d.Allowed(f.params()); refused != 0 && d.Multirate() {
		return fmt.Errorf("mode %d is not allowed", refused.Lowest())
	}
	return nil
}

func (fc *frameChecker) modesIn(audio []byte, d *codec.Descriptor) (codec.ModeSet, error) {
	if d.Framing == nil || len(audio) < minRememberedSize { // the first takes only a look at the length
		return d.Scan(audio)
	}
	id := soundID{first: &audio[0], size: len(audio), codec: d}
	fc.mu.Lock()
	used, known := fc.modes[id]
	fc.mu.Unlock()
	if known {
		return used, nil
	}
	used, err := d.Scan(audio)
	if err != nil {
		return 0, err
	}
	fc.mu.Lock()
	defer fc.mu.Unlock()
	if fc.modes == nil || len(fc.modes) == maxCheckedSounds {
		fc.modes = map[soundID]codec.ModeSet{}
	}
	fc.modes[id] = used
	return used, nil
}
