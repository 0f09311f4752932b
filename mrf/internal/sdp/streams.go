package sdp

import (
	"bytes"
	"slices"
)

// AudioLine returns the index of the first live audio stream, or -1.
func (d *Description) AudioLine() int {
	return slices.IndexFunc(d.streams(), func(s stream) bool { return s.isLive() && s.isAudio() })
}

// A description that moves to another dialog may have more or fewer m-lines than that one has.

// KeepStreams returns an offer with, refused, the m-lines of the dialog's previous
// description that it lacks (RFC 3264 §8).
func KeepStreams(offer, previous *Description) *Description {
	if len(offer.Bytes()) == 0 || offer.Wrapping() != nil {
		return offer
	}
	have, had := len(offer.streams()), previous.streams()
	if have >= len(had) {
		return offer
	}
	body := append(slices.Clone(bytes.TrimRight(offer.body, "\r\n")), "\r\n"...)
	for _, s := range had[have:] {
		body = s.refusedLine().appendTo(body)
	}
	return New(body)
}

// MatchStreams returns an answer with as many m-lines as its offer (RFC 3264 §6). The answerer may
// have made more of an offer that we cannot read, so its answer to that stays as it is.
func MatchStreams(answer, offer *Description) *Description {
	if offer.Check() != nil {
		return answer
	}
	if streams, want := answer.streams(), len(offer.streams()); len(streams) > want {
		return New(slices.Clip(answer.body[:streams[want].offset]))
	}
	return KeepStreams(answer, offer)
}
