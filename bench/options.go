// Package bench loads a SIP server with real calls, receives their RTP, and reports how
// many it carried, how well and at what cost. It is the instrument behind "mrf bench";
// docs/bench.md says how each figure is measured.
package bench

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/sink"
)

// Flow is the kind of call to make.
type Flow string

// The flows.
const (
	// Announcement is answered, and ended with BYE.
	Announcement Flow = "announcement"
	// Ringback is early media: INVITE, 180, PRACK and CANCEL.
	Ringback Flow = "ringback"
	// Forwarded is put through to a callee. A held call hears guidance and then ringback;
	// a short one is answered.
	Forwarded Flow = "forwarded"
	// SRTP is Announcement, encrypted.
	SRTP Flow = "srtp"
	// Anchor is answered by a callee, and the server relays what both parties send. Each of
	// Options.Streams is then a call, with a stream each way.
	Anchor Flow = "anchor"
)

var flows = []Flow{Announcement, Ringback, Forwarded, SRTP, Anchor}

func (f Flow) streamsPerCall() int {
	if f == Anchor {
		return 2
	}
	return 1
}

// Quantity is what a search raises.
type Quantity string

// The quantities.
const (
	Streams Quantity = "streams"
	Rate    Quantity = "rate"
)

// Options describe a run. The zero value holds 1000 announcements for 10 s, on a server
// that it starts.
type Options struct {
	// Label names the run in tables and charts.
	Label string

	// Target is the SIP URI to call. Without a user part it gets that of mrf's service for
	// the Flow. Empty means a server of our own, on loopback.
	Target string
	// PID is the Target's process, if it is on this machine, for its CPU and memory.
	PID int
	// Program is the mrf binary that is our own server. Empty means this executable.
	Program string
	// ServeArgs are further flags for its "serve" command.
	ServeArgs []string
	// Command, if set, names a server other than mrf to start as our own: its program and
	// arguments, given the UDP address at which it is to listen. It is called as a Target would be.
	Command func(listen netip.AddrPort) []string
	// Wire puts our own server and the callers in two network namespaces, joined by a veth
	// pair, where receiving RTP costs the generator little. It needs Linux and root.
	Wire bool

	Flow Flow
	// Streams is the number of calls to hold. With none, but a Rate, the run is of short calls.
	Streams int
	// Rate is the calls placed a second. For held calls, zero means 1000.
	Rate int
	// Churn is the short calls placed a second beside the held ones.
	Churn int
	// Hold is how long a short call lasts once it is up. Zero means 200 ms for Churn, and
	// otherwise no time at all.
	Hold time.Duration
	// Duration is the length of the measured window. Zero means 10 s.
	Duration time.Duration
	// SendBack has each held call send 50 RTP packets a second.
	SendBack bool
	// PortPerCall receives each held call on a port of its own, for a server whose RTP does
	// not come from where its SDP says.
	PortPerCall bool

	// FindMax, if set, searches for the most that stays within the bounds. It starts from
	// Streams or Rate.
	FindMax Quantity
	// MaxLoss is the percentage of packets that may be missing. Nil means 1, or 0 in a search.
	MaxLoss *float64
	// MaxGap bounds the gap error at p99. Zero means 20 ms, or 2 ms in a search.
	MaxGap time.Duration
	// MaxDelay bounds the one-way delay of anchored calls at p99. Zero means 5 ms.
	MaxDelay time.Duration

	// Progress, if set, gets a line every few seconds.
	Progress io.Writer
}

const (
	usualLoad = 1000
	maxRate   = 100_000
)

func (o Options) check() error {
	switch {
	case o.Flow != "" && !slices.Contains(flows, o.Flow):
		return fmt.Errorf("flow %q: want announcement, ringback, forwarded, srtp or anchor", o.Flow)
	case o.Flow == Anchor && o.Target != "":
		return errors.New("the anchor flow needs the bench's own server, whose rules lead to the bench's callees")
	case o.Wire && o.Target != "":
		return errors.New("the wire needs the bench's own server, since no target can be reached from it")
	case o.Wire && o.PortPerCall:
		return errors.New("on the wire each call has an address of its own, and so needs no port of its own")
	case o.Command != nil && (o.Target != "" || len(o.ServeArgs) > 0 || o.Flow == Anchor || o.Flow == Forwarded):
		return errors.New("a command takes no target, no flags of mrf's, and no flow that needs mrf's rules")
	case o.FindMax != "" && o.FindMax != Streams && o.FindMax != Rate:
		return fmt.Errorf("cannot search for %q: want streams or rate", o.FindMax)
	case o.Streams < 0 || o.Streams > sink.MaxStreams:
		return fmt.Errorf("%d streams: want 0 to %d", o.Streams, sink.MaxStreams)
	case min(o.Rate, o.Churn) < 0 || max(o.Rate, o.Churn) > maxRate:
		return fmt.Errorf("rate and churn must be 0 to %d calls a second", maxRate)
	case o.Duration != 0 && o.Duration < 100*time.Millisecond:
		return fmt.Errorf("a duration of %v: want 100ms or more", o.Duration)
	case o.Hold < 0 || o.MaxGap < 0 || o.MaxDelay < 0 || o.PID < 0:
		return errors.New("the hold, the gap bound, the delay bound and the PID cannot be negative")
	case o.MaxLoss != nil && !(*o.MaxLoss >= 0 && *o.MaxLoss <= 100):
		return fmt.Errorf("a loss bound of %v: want a percentage from 0 to 100", *o.MaxLoss)
	case o.Target == "" && o.PID != 0:
		return errors.New("a PID needs a target: the bench knows the process of its own server")
	case o.Target != "" && len(o.ServeArgs) > 0:
		return errors.New("flags for the bench's own server do not apply to a target")
	case o.FindMax == Rate && o.Streams > 0:
		return errors.New("a search for the rate holds no streams")
	case o.isRateRun() && (o.Churn > 0 || o.SendBack):
		return errors.New("churn and sending back need held calls: give a number of streams")
	}
	return nil
}

func (o Options) isRateRun() bool {
	return o.FindMax == Rate || o.FindMax == "" && o.Streams == 0 && o.Rate > 0
}

// complete fills in the defaults. After it, a rate run is one with no Streams.
func (o Options) complete() Options {
	if !o.isRateRun() {
		o.Streams = cmp.Or(o.Streams, usualLoad)
	}
	if o.Churn > 0 {
		o.Hold = cmp.Or(o.Hold, 200*time.Millisecond)
	}
	loss, gap := 1.0, 20*time.Millisecond
	if o.FindMax != "" {
		loss, gap = 0, 2*time.Millisecond
	}
	o.MaxLoss, o.MaxGap = cmp.Or(o.MaxLoss, &loss), cmp.Or(o.MaxGap, gap)
	o.Flow, o.Rate, o.Duration = cmp.Or(o.Flow, Announcement), cmp.Or(o.Rate, usualLoad), cmp.Or(o.Duration, 10*time.Second)
	if o.Flow == Anchor && o.Streams > 0 {
		o.SendBack, o.MaxDelay = true, cmp.Or(o.MaxDelay, 5*time.Millisecond)
	} else {
		o.MaxDelay = 0
	}
	o.Label = cmp.Or(o.Label, o.Target, "mrf")
	return o
}

func (o Options) say(format string, args ...any) {
	if o.Progress != nil {
		fmt.Fprintf(o.Progress, format+"\n", args...)
	}
}
