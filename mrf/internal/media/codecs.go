package media

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/rtpengine"
)

var (
	g711      = []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA}
	allCodecs = codec.Ranked[rtpengine.Codec]()
)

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
		allowed, _ := codec.Named[rtpengine.Codec](string(name)) // config has checked it
		c.allowed = append(c.allowed, allowed)
	}
	return c
}

func (c Codecs) list() []rtpengine.Codec {
	if c.allowed == nil {
		return g711
	}
	return c.allowed
}
