package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/load"
	"github.com/ims-mrf/mrf/bench/internal/ringer"
	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/bench/internal/spread"
	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	// warmUp lets the work of setting calls up pass before the window opens.
	warmUp        = time.Second
	progressEvery = 2 * time.Second
)

// Run measures. An error means that it could not; Report.Passed says whether the server kept
// the bounds. When ctx ends, Run hangs up its calls, stops its server and returns ctx's error.
func Run(ctx context.Context, options Options) (*Report, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	options = options.complete()
	if options.FindMax != "" {
		return search(ctx, options, runOnce)
	}
	return runOnce(ctx, options)
}

func runOnce(ctx context.Context, o Options) (*Report, error) {
	srv, err := reach(ctx, o)
	if err != nil {
		return nil, err
	}
	defer srv.close()
	report, err := (&trial{Options: o, server: srv}).run(ctx)
	if errors.Is(err, sink.ErrSharedSource) {
		o.say("The server sends several calls from one port. Starting again with a port a call.")
		o.PortPerCall = true
		report, err = (&trial{Options: o, server: srv}).run(ctx)
	}
	if ended := srv.err(); ended != nil && ctx.Err() == nil {
		return nil, ended
	}
	return report, err
}

// trial is one load on one server.
type trial struct {
	Options
	server      *server
	phone       *caller.Phone
	ringer      *ringer.Ringer // nil unless it places the short calls
	sink        *sink.Sink
	held, short *load.Group
	abort       context.CancelCauseFunc

	idle, opening, closing reading
	media                  sink.Result
	descriptors            struct{ open, limit int }
}

func (t *trial) run(ctx context.Context) (_ *Report, err error) {
	ctx, t.abort = context.WithCancelCause(ctx)
	defer t.abort(nil)
	t.phone, err = netns.Open(t.server.bed.Callers.Namespace, func() (*caller.Phone, error) { return caller.Open(ctx, t.server.heldURI) })
	if err != nil {
		return nil, err
	}
	defer t.phone.Close()
	if t.canUseRinger() {
		if t.ringer, err = t.server.openRinger(); err != nil {
			return nil, err
		}
		defer t.ringer.Close()
	}
	if err := t.openSink(); err != nil {
		return nil, err
	}
	defer t.sink.Close()
	t.server.calleeMedia.use(t)
	if err := t.plan(); err != nil {
		return nil, err
	}

	t.measure(ctx)
	t.say("Hanging up.")
	calls := t.hangUp()
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	return t.report(calls), nil
}

// canUseRinger requires our own mrf, at the address that we gave it.
func (t *trial) canUseRinger() bool {
	return t.Flow == Ringback && t.Target == "" && t.Command == nil && t.phone.Addr().Addr() == t.server.bed.Callers.Addr
}

func (t *trial) openSink() (err error) {
	config := sink.Config{
		Bed: t.server.bed, Streams: t.Streams * t.Flow.streamsPerCall(), Local: t.phone.Addr().Addr(), SendBack: t.SendBack, Conversation: t.Flow == Anchor,
		// A forwarded call's ringback starts when its callee rings.
		SameAudio: t.server.own != nil && t.Command == nil && t.Flow != Forwarded,
	}
	if t.PortPerCall {
		config.Keying = sink.ByPort
	}
	if t.sink, err = sink.Open(config); err != nil {
		return explainShortage(err)
	}
	return nil
}

func (t *trial) plan() error {
	var suites []rtpengine.Suite
	if t.Flow == SRTP {
		suites = []rtpengine.Suite{sink.Suite}
	}
	held, err := t.phone.NewDialer(caller.Request{URI: t.server.heldURI, SRTP: suites})
	if err != nil {
		return err
	}
	short, err := t.phone.NewDialer(caller.Request{URI: t.server.shortURI, SRTP: suites})
	if err != nil {
		return err
	}
	heldIsUp, shortIsUp := isAnswered, isAnswered
	switch t.Flow {
	case Ringback:
		heldIsUp, shortIsUp = hasMedia, hasMedia
	case Forwarded:
		heldIsUp = isRinging
	}
	dialHeld := func(how caller.Dialing) load.Line { return held.Dial(how) }
	dialShort := func(how caller.Dialing) load.Line { return short.Dial(how) }
	if t.ringer != nil {
		dialShort = func(how caller.Dialing) load.Line { return t.ringer.Dial(how) }
	}
	t.short = load.NewGroup(load.Plan{Dial: dialShort, Media: t.sink.DiscardAddr, IsUp: shortIsUp, Hold: t.Hold})
	t.held = load.NewGroup(load.Plan{Dial: dialHeld, Media: t.sink.Addr, IsUp: heldIsUp, Hold: load.UntilHangUp, OnMedia: t.expect})
	return nil
}

// expect tells the sink what an event says of stream i.
func (t *trial) expect(i int, e caller.Event) {
	if e.Kind == caller.Ended {
		e.Source = netip.AddrPort{}
	}
	if err := t.sink.Expect(i, sink.Media{Source: e.Source, PayloadType: e.Format.PayloadType, PacketTime: e.Format.PacketTime, SRTP: e.SRTP}); err != nil {
		t.abort(err)
	}
}

func isAnswered(e caller.Event) bool { return e.Kind == caller.Answered }
func hasMedia(e caller.Event) bool   { return e.Source.IsValid() || isAnswered(e) }
func isRinging(e caller.Event) bool  { return e.Status == 180 || isAnswered(e) }

// measure returns early if ctx ends, or if no call could be set up.
func (t *trial) measure(ctx context.Context) {
	t.idle = t.read()
	t.server.settle(ctx, t.Duration)
	var placing sync.WaitGroup
	defer placing.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	if t.Streams > 0 {
		t.say("Placing %d %s calls to %s, %d a second.", t.Streams, t.Flow, t.server.heldURI, t.Rate)
		placing.Go(func() { t.held.Place(ctx, t.Streams, t.Rate) })
		t.await(ctx, func() bool { c := t.held.Counts(); return c.Placed == t.Streams && c.Pending == 0 }, func() string {
			c := t.held.Counts()
			return fmt.Sprintf("%d calls up, %d failed", c.Up, c.Failed)
		})
		if t.held.Counts().Up == 0 {
			return
		}
	}
	if rate := t.shortRate(); rate > 0 {
		t.say("Placing %d short %s calls a second to %s.", rate, t.Flow, t.server.shortURI)
		placing.Go(func() { t.short.Place(ctx, math.MaxInt, rate) })
	}
	if !sleep.For(ctx, min(warmUp, t.Duration)+t.Hold) {
		return
	}

	t.say("Measuring for %v.", t.Duration)
	t.sink.Begin(t.Duration)
	t.opening = t.read()
	for left := t.Duration; left > 0; left = t.Duration - time.Since(t.opening.at) {
		if !sleep.For(ctx, min(left, progressEvery)) {
			return
		}
		if left > progressEvery {
			t.say("  %s", t.status())
		}
	}
	t.closing = t.read()
	t.media = t.sink.End()
	t.descriptors.open, t.descriptors.limit = t.server.descriptors()
}

func (t *trial) shortRate() int {
	if t.Streams == 0 {
		return t.Rate
	}
	return t.Churn
}

func (t *trial) status() string {
	held, short := t.held.Counts(), t.short.Counts()
	status := fmt.Sprintf("%3.0f s: %d calls set up, %d failed", time.Since(t.opening.at).Seconds(), held.Up+short.Up, held.Failed+short.Failed)
	if t.Streams > 0 {
		status += fmt.Sprintf(", %d packets", t.sink.Delivered())
	}
	return status
}

func (t *trial) await(ctx context.Context, done func() bool, status func() string) {
	for told := time.Now(); !done() && sleep.For(ctx, 20*time.Millisecond); {
		if time.Since(told) >= progressEvery {
			told = time.Now()
			t.say("  %s", status())
		}
	}
}

func (t *trial) hangUp() *Calls {
	calls := &Calls{Failures: map[string]int{}}
	setup := spread.New()
	for _, group := range []*load.Group{t.short, t.held} {
		failures, times := group.HangUp()
		for cause, count := range failures {
			calls.Failures[cause] += count
			calls.Failed += count
		}
		calls.Placed += group.Counts().Placed
		setup.Merge(times)
	}
	calls.Setup, calls.Retransmissions = distributionOf(setup), int(t.phone.Retransmissions())
	if t.ringer != nil {
		calls.Retransmissions += int(t.ringer.Retransmissions())
	}
	return calls
}
