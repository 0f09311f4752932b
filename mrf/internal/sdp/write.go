package sdp

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/rtpengine"
)

// audioLine is what our m-line lists.
type audioLine struct {
	formats   []rtpengine.Format
	events    eventNumbers
	direction Direction
	// offeredFMTP is the offer's for the one format of an answer.
	offeredFMTP string
}

func (a audioLine) isMTSI() bool {
	return slices.ContainsFunc(a.formats, func(f rtpengine.Format) bool { return codec.Of(f.Codec).MTSI })
}

func (l *Local) describe(audio audioLine) []byte {
	kbps := audio.bandwidth(l.Addr.Unmap().Is6())
	b := l.outline.appendSession(make([]byte, 0, 320), l.Addr, kbps)
	for i, refused := range l.outline.refused {
		if i == l.line && len(audio.formats) > 0 {
			b = l.appendAudio(b, audio, kbps)
		} else {
			b = append(b, refused...)
		}
	}
	return b
}

func (l *Local) appendAudio(b []byte, audio audioLine, kbps uint64) []byte {
	b = append(appendNumber(b, "m=audio ", uint64(l.Port)), " RTP/AVP"...)
	for _, f := range audio.formats {
		b = appendNumber(b, " ", uint64(f.PayloadType))
	}
	for _, number := range audio.events {
		if number != 0 {
			b = appendNumber(b, " ", uint64(number))
		}
	}
	b = appendBandwidth(append(b, "\r\n"...), kbps)
	for _, f := range audio.formats {
		b = appendRTPMap(b, f.PayloadType, rtpmapOf(f.Codec))
		if fmtp := codec.Of(f.Codec).FMTP; fmtp != nil {
			b = append(appendNumber(b, "a=fmtp:", uint64(f.PayloadType)), ' ')
			b = append(fmtp.Append(b, paramsOf(f), audio.offeredFMTP), "\r\n"...)
		}
	}
	for clock, number := range audio.events {
		if number != 0 {
			b = appendRTPMap(b, number, eventEncodings[clock])
			b = append(appendNumber(b, "a=fmtp:", uint64(number)), " 0-15\r\n"...)
		}
	}
	b = appendNumber(b, "a=ptime:", uint64(cmp.Or(l.format.PacketTime, usualPacketTime).Milliseconds()))
	if audio.isMTSI() {
		b = append(b, "\r\na=maxptime:240"...) // as in 3GPP TS 26.114 §6.2.2
	}
	b = append(append(b, "\r\na="...), audio.direction.String()...)
	return append(b, "\r\n"...)
}

func appendBandwidth(b []byte, kbps uint64) []byte {
	if kbps == 0 {
		return b
	}
	return append(appendNumber(b, "b=AS:", kbps), "\r\n"...)
}

func appendRTPMap(b []byte, payloadType uint8, e encoding) []byte {
	b = append(appendNumber(b, "a=rtpmap:", uint64(payloadType)), ' ')
	return append(appendNumber(append(b, e.name...), "/", e.rate), "\r\n"...)
}

func appendNumber(b []byte, prefix string, n uint64) []byte {
	return strconv.AppendUint(append(b, prefix...), n, 10)
}
