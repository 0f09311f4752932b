package caller

import (
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/rtpengine"
)

var (
	// defaultCodecs are those of an Answerer, and of a Request that names none.
	defaultCodecs = []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA}
	recordable    = codec.Decodable[rtpengine.Codec](SampleRate)
	dialable      = codec.All[rtpengine.Codec]()
)

// staticFormats returns the recordable codecs that need no rtpmap, by payload type.
func staticFormats() map[uint8]rtpengine.Format {
	formats := map[uint8]rtpengine.Format{}
	for _, c := range recordable {
		if number := codec.Of(c).PayloadType; number != codec.Dynamic {
			formats[number] = rtpengine.Format{Codec: c, PayloadType: number}
		}
	}
	return formats
}
