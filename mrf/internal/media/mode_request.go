package media

import (
	"context"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	// modeStepTime is longer than a packet, so that each mode on the way to another is sent.
	modeStepTime = 80 * time.Millisecond
	// modeRestTime follows each change, and bounds the cost of a peer that flaps.
	modeRestTime = 200 * time.Millisecond
)

// modeRequest is an AMR peer's codec mode request (RFC 4867 §4.3.1), and how far it is obeyed.
// An Endpoint has one from the first request until the codec changes.
type modeRequest struct {
	codec   rtpengine.Codec
	asked   codec.ModeSet // empty once it is withdrawn
	ceiling int           // the highest mode to send, on its way to the one asked for
	rest    *loop.Timer
	// stopPreparing is set while a mode is being encoded.
	stopPreparing context.CancelFunc
}

// unread marks a request in Endpoint.latestRequest that the loop has not taken yet.
const unread = 1 << 16

// notify takes the stream's events. However fast requests come, only one waits in the loop.
func (e *Endpoint) notify(event rtpengine.Event) {
	switch {
	case event.Kind != rtpengine.ModeRequested:
		e.config.Notify(event)
	case e.config.Loop != nil && e.latestRequest.Swap(uint32(event.Modes)|unread)&unread == 0:
		e.config.Loop.Post(func() { e.takeRequest(codec.ModeSet(e.latestRequest.Swap(0))) })
	}
}

func (e *Endpoint) takeRequest(asked codec.ModeSet) {
	format := e.choice.Peer.Format
	if e.stream == nil || !codec.Of(format.Codec).Multirate() {
		return
	}
	if e.request == nil {
		e.request = &modeRequest{codec: format.Codec, ceiling: allowedModes(format).Highest()}
	}
	e.request.asked = asked
	e.keepRequest()
}

// followRequest moves the ceiling to the mode asked for, at once or by steps (RFC 4867 §8.1).
func (e *Endpoint) followRequest() {
	r, format := e.request, e.choice.Peer.Format
	goal := r.goal(format)
	next, rest := goal, modeRestTime
	if e.choice.NeighborModes {
		if next = neighbor(allowedModes(format), r.ceiling, goal); next != goal {
			rest = modeStepTime
		}
	}
	if next == r.ceiling {
		e.narrowModes(e.playing)
		return
	}
	e.afterPreparing(next, func() {
		r.ceiling, r.rest = next, e.config.Loop.After(rest, e.followRequest)
		e.narrowModes(e.playing)
	})
}

// afterPreparing takes a step once the prompts that play are encoded for it, so that it leaves no
// gap. If that fails they play on as they are.
func (e *Endpoint) afterPreparing(ceiling int, step func()) {
	r, format, playing := e.request, e.choice.Peer.Format, e.playing
	if !hasPrompt(playing) {
		step()
		return
	}
	format.Modes = modesUpTo(ceiling, format, playing)
	sent := time.Duration(e.stream.Stats().PacketsSent) * format.PacketTime // no prompt is further on than that
	ctx, cancel := context.WithCancel(context.Background())
	r.stopPreparing = cancel
	e.config.Loop.Await(func() error { return Prepare(ctx, playing, format, sent) }, func(err error) {
		cancel()
		if r.stopPreparing = nil; e.request == r && err == nil {
			step()
		}
	})
}

func (r *modeRequest) goal(format rtpengine.Format) int {
	allowed := allowedModes(format)
	if r.asked&allowed == 0 {
		return allowed.Highest()
	}
	return codec.Of(r.codec).EncoderMode(r.asked & allowed)
}

// neighbor returns the allowed mode that follows from on the way to goal, which is allowed.
func neighbor(allowed codec.ModeSet, from, goal int) int {
	switch {
	case goal < from:
		return allowed.UpTo(from - 1).Highest()
	case goal > from:
		return (allowed &^ allowed.UpTo(from)).Lowest()
	}
	return goal
}

func allowedModes(format rtpengine.Format) codec.ModeSet {
	return codec.Of(format.Codec).Allowed(codec.Params{Modes: codec.ModeSet(format.Modes)})
}

// modesFor is Peer.RequestedModes. It may be called on nil.
func (r *modeRequest) modesFor(format rtpengine.Format, segments []rtpengine.Segment) uint16 {
	if r == nil || r.codec != format.Codec {
		return 0
	}
	if r.asked == 0 && r.ceiling >= allowedModes(format).Highest() {
		return 0
	}
	return modesUpTo(r.ceiling, format, segments)
}

// modesUpTo returns those up to the ceiling, or as few more as the segments need.
func modesUpTo(ceiling int, format rtpengine.Format, segments []rtpengine.Segment) uint16 {
	allowed := allowedModes(format)
	for ceiling := max(ceiling, allowed.Lowest()); ceiling < allowed.Highest(); ceiling++ {
		if format.Modes = uint16(allowed.UpTo(ceiling)); allExistIn(segments, format) {
			return format.Modes
		}
	}
	return uint16(allowed)
}

// narrowModes has the stream obey as far as the segments allow.
func (e *Endpoint) narrowModes(segments []rtpengine.Segment) {
	if e.request == nil || e.IsWaitingForResources() {
		return
	}
	peer := e.choice.Peer
	peer.RequestedModes = e.request.modesFor(peer.Format, segments)
	if peer.RequestedModes != e.requestedModes && e.stream.Connect(peer) == nil {
		e.requestedModes = peer.RequestedModes
	}
}

// replacePlaying keeps to the request through a change of what plays. Neither the old sounds nor
// the new may be left without a mode meanwhile.
func (e *Endpoint) replacePlaying(segments []rtpengine.Segment, replace func() error) error {
	if e.request != nil {
		e.narrowModes(slices.Concat(e.playing, segments))
	}
	err := replace()
	if err == nil {
		e.playing = segments
	}
	e.narrowModes(e.playing)
	return err
}

// keepRequest follows each request, offer and answer.
func (e *Endpoint) keepRequest() {
	switch r := e.request; {
	case r == nil:
	case r.codec != e.choice.Peer.Format.Codec:
		e.dropRequest()
	case !r.rest.Pending() && r.stopPreparing == nil:
		e.followRequest()
	}
}

func (e *Endpoint) dropRequest() {
	if r := e.request; r != nil {
		if r.rest.Stop(); r.stopPreparing != nil {
			r.stopPreparing()
		}
		e.request = nil
	}
}
