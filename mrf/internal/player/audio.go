package player

import (
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

var codecs = []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA}

var promptCodecs = map[rtpengine.Codec]prompts.Codec{rtpengine.PCMU: prompts.PCMU, rtpengine.PCMA: prompts.PCMA}

// Audio lets the engine play a prompt. The call keeps that version whatever becomes of its file.
func Audio(prompt *prompts.Prompt) rtpengine.Audio { return promptAudio{prompt} }

type promptAudio struct{ prompt *prompts.Prompt }

func (a promptAudio) Payload(format rtpengine.Format) []byte {
	return a.prompt.Encoded(promptCodecs[format.Codec])
}
