package media

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// allCodecs is in the order of our offers. G.711 leads, as every network has it.
var allCodecs = []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA, rtpengine.G722, rtpengine.AMRWB, rtpengine.AMR}

var g711 = []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA}

var engineCodecs = map[config.Codec]rtpengine.Codec{
	config.PCMU: rtpengine.PCMU, config.PCMA: rtpengine.PCMA, config.G722: rtpengine.G722,
	config.AMR: rtpengine.AMR, config.AMRWB: rtpengine.AMRWB,
}

var promptCodecs = [...]prompts.Codec{
	rtpengine.PCMU: prompts.PCMU, rtpengine.PCMA: prompts.PCMA, rtpengine.G722: prompts.G722,
	rtpengine.AMR: prompts.AMR, rtpengine.AMRWB: prompts.AMRWB,
}

// Codecs says which codecs an Endpoint may use, and whose order counts. The zero value is G.711
// in the peer's order.
type Codecs struct {
	allowed []rtpengine.Codec
	ranked  bool
}

// CodecsOf reads rtp.codecs: those listed, in that order, or else all, in the peer's.
func CodecsOf(configured []config.Codec) Codecs {
	if len(configured) == 0 {
		return Codecs{allowed: allCodecs}
	}
	c := Codecs{ranked: true}
	for _, name := range configured {
		c.allowed = append(c.allowed, engineCodecs[name])
	}
	return c
}

// OfPrompts lists the codecs in which prompts will be asked for.
func (c Codecs) OfPrompts() []prompts.Codec {
	var codecs []prompts.Codec
	for _, codec := range c.list() {
		codecs = append(codecs, promptCodecs[codec])
	}
	return codecs
}

func (c Codecs) list() []rtpengine.Codec {
	if c.allowed == nil {
		return g711
	}
	return c.allowed
}
