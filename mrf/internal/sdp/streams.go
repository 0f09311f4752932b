package sdp

import (
	"bytes"
	"slices"
)

// A description that moves to another dialog may have more or fewer m-lines than that one has.

// KeepStreams returns an offer with, refused, the m-lines of the dialog's previous
// description that it lacks (RFC 3264 §8).
func KeepStreams(offer, previous []byte) []byte {
	if len(offer) == 0 {
		return offer
	}
	have := len(streamStarts(offer))
	if have >= len(streamStarts(previous)) {
		return offer
	}
	offer = append(slices.Clone(bytes.TrimRight(offer, "\r\n")), "\r\n"...)
	for _, refused := range outlineOf(string(previous)).refused[have:] {
		offer = append(offer, refused...)
	}
	return offer
}

// MatchStreams returns an answer with as many m-lines as its offer (RFC 3264 §6).
func MatchStreams(answer, offer []byte) []byte {
	if starts, want := streamStarts(answer), len(streamStarts(offer)); len(starts) > want {
		return slices.Clip(answer[:starts[want]])
	}
	return KeepStreams(answer, offer)
}

// streamStarts returns the offset of each m-line.
func streamStarts(description []byte) (starts []int) {
	offset := 0
	for line := range bytes.Lines(description) {
		if bytes.HasPrefix(bytes.TrimSpace(line), []byte("m=")) {
			starts = append(starts, offset)
		}
		offset += len(line)
	}
	return starts
}
