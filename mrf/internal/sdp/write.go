package sdp

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/ims-mrf/mrf/rtpengine"
)

// audioLine is what our m-line lists.
type audioLine struct {
	formats   []rtpengine.Format
	events    eventNumbers
	direction Direction
	// amrDefaults are echoed from an offer.
	amrDefaults string
}

func (a audioLine) hasAMR() bool {
	return slices.ContainsFunc(a.formats, func(f rtpengine.Format) bool { return isAMR(f.Codec) })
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
		if b = appendRTPMap(b, f.PayloadType, profile[f.Codec].encoding); isAMR(f.Codec) {
			b = appendAMRParameters(b, f, audio.amrDefaults)
		}
	}
	for clock, number := range audio.events {
		if number != 0 {
			b = appendRTPMap(b, number, eventEncodings[clock])
			b = append(appendNumber(b, "a=fmtp:", uint64(number)), " 0-15\r\n"...)
		}
	}
	b = appendNumber(b, "a=ptime:", cmp.Or(uint64(l.format.PacketTime/time.Millisecond), usualPacketTime))
	if audio.hasAMR() {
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
