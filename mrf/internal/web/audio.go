package web

import (
	"encoding/binary"
	"io"

	"github.com/zaf/g711"

	"github.com/ims-mrf/mrf/internal/sound"
	"github.com/ims-mrf/mrf/prompts"
)

// g711Audio is a prompt as a G.711 caller gets it.
type g711Audio struct {
	encoded []byte
	decode  func(uint8) int16
}

func heard(p *prompts.Prompt) g711Audio {
	if ulaw := p.Encoded(prompts.PCMU); ulaw != nil {
		return g711Audio{ulaw, g711.DecodeUlawFrame}
	}
	return g711Audio{p.Encoded(prompts.PCMA), g711.DecodeAlawFrame}
}

// wav decodes as it is read, since two hours would be 115 MB.
func (a g711Audio) wav() io.ReadSeeker {
	file, size := wavFile{sound.Clip{}.WAV(), a}, 2*len(a.encoded)
	binary.LittleEndian.PutUint32(file.header[4:], uint32(len(file.header)-8+size)) // of the RIFF chunk
	binary.LittleEndian.PutUint32(file.header[len(file.header)-4:], uint32(size))   // of the data chunk
	return io.NewSectionReader(file, 0, int64(len(file.header)+size))
}

type wavFile struct {
	header []byte
	g711Audio
}

// ReadAt relies on its SectionReader to stay inside the file.
func (f wavFile) ReadAt(p []byte, offset int64) (int, error) {
	for i := range p {
		if at := int(offset) + i - len(f.header); at < 0 {
			p[i] = f.header[int(offset)+i]
		} else {
			p[i] = byte(f.decode(f.encoded[at/2]) >> (at % 2 * 8))
		}
	}
	return len(p), nil
}
