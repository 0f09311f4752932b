package media

import (
	"slices"

	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/rtpengine"
)

// WillPlay names, before the first Describe, sounds that the chosen codec must suit.
func (e *Endpoint) WillPlay(segments ...rtpengine.Segment) {
	for _, segment := range segments {
		if segment.Audio != nil {
			e.sounds = append(e.sounds, segment.Audio)
		}
	}
}

func (e *Endpoint) hasSoundsIn(format rtpengine.Format) bool {
	return !slices.ContainsFunc(e.sounds, func(sound rtpengine.Audio) bool { return !existsIn(sound, format) })
}

// CanPlay reports whether the segments exist in the negotiated format, or there is none yet.
func (e *Endpoint) CanPlay(segments ...rtpengine.Segment) bool {
	format, negotiated := e.Format()
	return !negotiated || allExistIn(segments, format)
}

// CouldPlay reports whether the segments exist in one of the formats that we could take from an offer.
func (e *Endpoint) CouldPlay(offer *sdp.Description, segments ...rtpengine.Segment) bool {
	formats, _ := e.Formats(offer) // an offer that we cannot take has none
	return slices.ContainsFunc(formats, func(format rtpengine.Format) bool { return allExistIn(segments, format) })
}

// EncodeAhead has the sounds of WillPlay encoded in the negotiated format, before they are due.
func (e *Endpoint) EncodeAhead() {
	format, negotiated := e.Format()
	for _, sound := range e.sounds {
		if paged, ok := sound.(rtpengine.PagedAudio); ok && negotiated {
			if _, pages := paged.Open(format, 0); pages != nil {
				pages.Close()
			}
		}
	}
}

// IsBuffering reports whether the sound that is due has yet to come from its encoder or the disk.
func (e *Endpoint) IsBuffering() bool { return e.stream != nil && e.stream.IsBuffering() }

// Play replaces what is playing. Until there is an answer it waits at its first sample.
func (e *Endpoint) Play(program rtpengine.Program) error {
	if e.stream == nil {
		return rtpengine.ErrClosed
	}
	return e.replacePlaying(program.Segments, func() error { return e.stream.Play(program) })
}

// PlaySource is Play for live audio, which goes on through later offers and pauses for hold.
// An rtpengine.FormatSetter is told each format.
func (e *Endpoint) PlaySource(id uint64, source rtpengine.Source) error {
	if e.stream == nil {
		return rtpengine.ErrClosed
	}
	return e.replacePlaying(nil, func() error { return e.stream.PlaySource(id, source) })
}

// SetSink gives the peer's RTP to sink, wherever later offers move the peer. Nil takes it away.
// An rtpengine.FormatSetter is told each format.
func (e *Endpoint) SetSink(sink rtpengine.Sink) error {
	if e.stream == nil {
		return rtpengine.ErrClosed
	}
	return e.stream.SetSink(sink)
}

// Stop ends what is playing, and keeps the port and the sink.
func (e *Endpoint) Stop() {
	if e.stream != nil {
		e.stream.Stop()
		e.playing = nil
	}
}
