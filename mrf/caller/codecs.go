package caller

import (
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/rtpengine"
)

// defaultCodecs are those of an Answerer, and of a Request that names none.
var defaultCodecs = []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA}

// staticFormats returns the codecs that need no rtpmap, by payload type.
func staticFormats() map[uint8]rtpengine.Format {
	formats := map[uint8]rtpengine.Format{}
	for _, c := range codec.All[rtpengine.Codec]() {
		if number := codec.Of(c).PayloadType; number != codec.Dynamic {
			formats[number] = rtpengine.Format{Codec: c, PayloadType: number}
		}
	}
	return formats
}
