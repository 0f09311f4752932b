package earlymedia

import (
	"github.com/ims-mrf/mrf/mrf/internal/call"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/sdp"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/rtpengine"
)

// IsGated reports that the caller, or a proxy before it, says that it obeys P-Early-Media
// (RFC 5009 section 8). Any other gets whatever RTP is sent to it.
func IsGated(c *call.Call) bool { return c.Caller.Request.Headers.Has(ims.EarlyMediaHeader) }

// Gate keeps a callee's audio from a caller that is not gated. Until the answer the callee is
// told to send to a port of ours, which passes its audio on only while the caller is to hear it.
// The caller's descriptions are as they would be without it. It is a [splice.Diversion].
type Gate struct {
	call    *call.Call
	in, out *media.Pipe // out is nil until it is needed
	lifted  bool
}

// NewGate returns nil, and logs why, if there is no port for it.
func NewGate(c *call.Call) *Gate {
	in, err := c.Media.OpenOnwardPipe()
	if err != nil {
		c.Warn("the callee's early media is not kept from the caller", err)
		return nil
	}
	return &Gate{call: c, in: in}
}

// Divert puts our port in place of the caller's for audio, unless that cannot be relayed.
func (g *Gate) Divert(description *sdp.Description) *sdp.Description {
	line := description.AudioLine()
	audio := description.Stream(line)
	if peer, canRelay := audio.Datagrams(); g.lifted || !canRelay || peer.RTP.Addr().Is4() != g.in.Address().Addr().Is4() {
		return description
	}
	return description.WithStream(line, audio.At(g.in.Address()))
}

// Open passes on the audio of a callee's dialog, for as long as that sends it to us.
func (g *Gate) Open(callee, caller *ua.Dialog) {
	if g.lifted && !callee.IsNegotiating() && audioOf(callee.LocalSDP()).RTP != g.in.Address() {
		g.Close()
	}
	if g.in.IsClosed() {
		return
	}
	if g.out == nil {
		var err error
		if g.out, err = g.call.Media.OpenPipe(); err != nil {
			return // it is tried again after the next event
		}
	}
	g.connect(g.in, callee)
	g.connect(g.out, caller)
	g.in.SendTo(g.out)
}

func (g *Gate) connect(pipe *media.Pipe, d *ua.Dialog) {
	if peer := audioOf(d.RemoteSDP()); peer != pipe.Peer() {
		if err := pipe.Connect(peer, d.NATHost()); err != nil {
			g.call.Warn("the callee's early media cannot be passed on", err)
		}
	}
}

// Shut drops what the callee sends.
func (g *Gate) Shut() { g.in.SendTo(nil) }

// Lift follows the answer: the callee's next offer has the caller's own address. Only if it
// refuses that does the gate stay. It may be called on nil.
func (g *Gate) Lift() {
	if g != nil {
		g.lifted = true
	}
}

// IsClosed reports that no audio passes through it any more. It may be called on nil.
func (g *Gate) IsClosed() bool { return g == nil || g.in.IsClosed() }

// Close frees the ports. It may be called on nil, and again.
func (g *Gate) Close() {
	if g != nil {
		g.lifted = true
		g.in.Close()
		g.out.Close()
	}
}

func audioOf(d *sdp.Description) rtpengine.Peer {
	peer, _ := d.Stream(d.AudioLine()).Datagrams() // or nowhere
	return peer
}
