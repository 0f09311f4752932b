package spec

import "fmt"

// Scan returns the modes of the speech in stored frames. Its errors are [CutShortError] and
// [FrameTypeError].
func (d *Descriptor) Scan(audio []byte) (ModeSet, error) {
	if d.Framing == nil {
		if size := d.FrameSize(0); len(audio)%size != 0 {
			return 0, CutShortError{Frame: len(audio) / size, Have: len(audio) % size, Want: size}
		}
		return d.Modes(), nil
	}
	var used ModeSet
	for n := 0; len(audio) > 0; n++ {
		frame := d.Framing.FirstFrame(audio)
		switch {
		case frame.Kind == Unusable:
			return 0, FrameTypeError{Frame: n, Type: frame.Mode}
		case frame.Size > len(audio):
			return 0, CutShortError{Frame: n, Have: len(audio), Want: frame.Size}
		case frame.Kind == Speech:
			used |= 1 << frame.Mode
		}
		audio = audio[frame.Size:]
	}
	return used, nil
}

// CutShortError says that audio ends within a frame.
type CutShortError struct {
	Frame      int // counted from 0
	Have, Want int // bytes
}

func (e CutShortError) Error() string {
	return fmt.Sprintf("frame %d is cut short: %d bytes of %d", e.Frame, e.Have, e.Want)
}

// FrameTypeError says that audio has a frame that may not be sent.
type FrameTypeError struct {
	Frame int // counted from 0
	Type  uint8
}

func (e FrameTypeError) Error() string {
	return fmt.Sprintf("frame %d has the unusable type %d", e.Frame, e.Type)
}
