package soak

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/bench/internal/spread"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	// patience is the most that a short call or a change may take.
	patience     = 40 * time.Second
	pollInterval = 100 * time.Millisecond
	// afterglow is how long after its end a call's packets may still arrive.
	afterglow = time.Second
	talkTime  = 100 * time.Millisecond
	// standstill is a delay of our own that shows the machine to have stalled. The server
	// skips time only when it is 250 ms behind.
	standstill = 150 * time.Millisecond
)

type call struct {
	*kind
	verifier             verifier
	number               int
	overTCP              bool
	line                 *caller.Line
	began, hungUp, ended time.Time
	cadence              sink.Cadence // in this period
	lastHeard            time.Time
	wasAnswered          bool
	turnedAway           bool // by a surge
	// started is closed at the first response, and judged when nothing more can come.
	started, judged chan struct{}
	start           func()
}

func (c *call) String() string {
	return fmt.Sprintf("call %d (%s, TCP %t)", c.number, c.name, c.overTCP)
}

// hangUp needs the traffic's lock.
func (c *call) hangUp() {
	if c.hungUp.IsZero() {
		c.hungUp = time.Now()
	}
	c.line.HangUp()
}

// jump is a skip of a call's timestamp, which waits to be held against our own stalls.
type jump struct {
	at     time.Time
	detail string
}

// traffic places the calls and judges them.
type traffic struct {
	faults   *faults
	tap      *sink.Tap
	udp, tcp *caller.Phone
	server   string
	// A tolerant run forgives every jump, and a strained one none.
	tolerant, strained bool

	mu     sync.Mutex
	calls  map[int]*call // by the tap's line
	packet rtp.Packet
	jumps  []jump
	// stalled is when we last came out of a standstill.
	stalled time.Time
	// surgeEnds is the time until which an ordinary call may be turned away.
	surgeEnds time.Time
	period    period

	placed, overTCP, forgiven, turnedAway int
	byKind                                map[string]int
	intervals, setup                      spread.Histogram
	packets                               int64
	longestStall                          time.Duration
}

func (tr *traffic) dial(k *kind, overTCP bool) *call {
	phone := tr.udp
	if overTCP {
		phone = tr.tcp
	}
	dialer, err := phone.NewDialer(caller.Request{
		URI:    cmp.Or(k.uri, "sip:"+k.user+"@"+cmp.Or(k.host, tr.server)+k.params),
		Codecs: []rtpengine.Codec{cmp.Or(k.codec, rtpengine.PCMU)},
	})
	if err != nil {
		panic(err) // the kind is miswritten
	}
	c := &call{
		kind: k, verifier: newVerifier(k.parts, k.baseline), overTCP: overTCP, began: time.Now(),
		started: make(chan struct{}), judged: make(chan struct{}),
	}
	c.start = sync.OnceFunc(func() { close(c.started) })

	tr.mu.Lock()
	defer tr.mu.Unlock()
	c.number = tr.placed
	tr.placed++
	tr.byKind[k.name]++
	if overTCP {
		tr.overTCP++
	}
	line := c.number % sink.MaxStreams
	for tr.calls[line] != nil {
		line = (line + 1) % sink.MaxStreams
	}
	tr.calls[line] = c
	c.line = dialer.Dial(caller.Dialing{Media: tr.tap.Addr(line), OnEvent: func(e caller.Event) { tr.note(c, e) }})
	return c
}

// place makes count calls at a rate a second, in a seeded order, with a fifth of them over TCP.
func (tr *traffic) place(ctx context.Context, kinds []*kind, count, rate int) {
	const maxOwed = 200 * time.Millisecond // bounds the burst after a stall
	var round []*kind
	for _, k := range kinds {
		for range k.share {
			round = append(round, k)
		}
	}
	random, due := rand.New(rand.NewPCG(1, 2)), time.Now()
	for n := 0; n < count && ctx.Err() == nil; n++ {
		if n%len(round) == 0 {
			random.Shuffle(len(round), func(i, j int) { round[i], round[j] = round[j], round[i] })
		}
		if due = due.Add(time.Second / time.Duration(rate)); time.Since(due) > maxOwed {
			due = time.Now().Add(-maxOwed)
		}
		time.Sleep(time.Until(due))
		tr.dial(round[n%len(round)], n%5 == 0)
	}
}

func (tr *traffic) note(c *call, e caller.Event) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if !isClosed(c.started) {
		tr.setup.Add(time.Since(c.began))
		c.start()
	}
	switch e.Kind {
	case caller.Answered:
		if c.wasAnswered = true; c.hangUpAnswer {
			time.AfterFunc(talkTime, func() { tr.hangUp(c) })
		}
	case caller.Ended:
		c.ended = time.Now()
		end := fmt.Sprint(e.Err)
		overloaded := strings.HasPrefix(end, refused+"503") || errors.Is(e.Err, caller.ErrNoResponse)
		if c.turnedAway = overloaded && !c.emergency && c.verifier.packets == 0 && c.began.Before(tr.surgeEnds); c.turnedAway {
			tr.turnedAway++
		} else if c.wasAnswered != c.answered || !strings.HasPrefix(end, c.end) {
			tr.faults.addf(wrongOutcome, "%v: answered %t, and after %v: %s", c, c.wasAnswered, time.Since(c.began), end)
			c.verifier.diverged = true
		}
	case caller.Progressed, caller.Moved:
	}
	if tr.strained {
		tr.time(c, e)
	}
}

func (tr *traffic) hangUp(c *call) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	c.hangUp()
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// listen reads the audio, and judges the calls that are over, until ctx ends.
func (tr *traffic) listen(ctx context.Context) {
	const interval, sweepEvery = 10 * time.Millisecond, 10
	for n, last := 0, time.Now(); sleep.For(ctx, interval); n++ {
		tr.mu.Lock()
		now := time.Now()
		stall := now.Sub(last) - interval
		if tr.longestStall, last = max(tr.longestStall, stall), now; stall > standstill {
			tr.stalled = now
		}
		tr.tap.Read(func(line int, packet []byte, at time.Duration) { tr.receive(tr.calls[line], packet, at, now) })
		if n%sweepEvery == 0 {
			tr.sweep(now)
		}
		tr.mu.Unlock()
	}
}

func (tr *traffic) receive(c *call, packet []byte, at time.Duration, now time.Time) {
	tr.packets++
	if err := tr.packet.Unmarshal(packet); err != nil || c == nil {
		tr.faults.addf(strayPacket, "%x", packet[:min(len(packet), 32)])
		return
	}
	h := c.verifier.check(&tr.packet, at)
	if c.lastHeard = now; h.interval != 0 {
		tr.intervals.Add(h.interval)
	}
	if c.kind == longCall {
		c.cadence.Add(at)
	}
	if h.fault == skippedTime {
		tr.jumps = append(tr.jumps, jump{now, fmt.Sprintf("%v: %s", c, h.detail)})
	} else if h.fault != "" {
		tr.faults.addf(h.fault, "%v: %s; our sockets have dropped %d", c, h.detail, tr.tap.Dropped())
	}
	if c.verifier.packets == c.hangUpAfter {
		c.hangUp()
	}
}

// sweep may take it that every packet up to now has been read.
func (tr *traffic) sweep(now time.Time) {
	for ; len(tr.jumps) > 0 && now.Sub(tr.jumps[0].at) > afterglow/2; tr.jumps = tr.jumps[1:] {
		if j := tr.jumps[0]; tr.tolerant || !tr.strained && j.at.Sub(tr.stalled) < afterglow {
			tr.forgiven++
		} else {
			tr.faults.addf(skippedTime, "%s", j.detail)
		}
	}
	for line, c := range tr.calls {
		switch {
		case !c.ended.IsZero() && now.Sub(c.ended) > afterglow:
			tr.judge(c)
		case c.ended.IsZero() && c.kind != longCall && now.Sub(c.began) > patience:
			tr.faults.addf(stuckCall, "%v: answered %t, %d packets", c, c.wasAnswered, c.verifier.packets)
			c.line.HangUp()
		default:
			continue
		}
		c.start()
		close(c.judged)
		delete(tr.calls, line)
	}
}

func (tr *traffic) judge(c *call) {
	if c.turnedAway {
		return
	}
	tr.endCadence(c)
	stalled := tr.tolerant || tr.stalled.After(c.began) || tr.surgeEnds.After(c.began)
	// After a stall, the callee's answer may come before the ringback's first packet is due.
	ringbackOvertaken := stalled && c.hangUpAnswer && c.verifier.part == len(c.parts)-1
	if err := c.verifier.missing(); err != nil && !ringbackOvertaken {
		tr.faults.addf(missingAudio, "%v: %v", c, err)
	}
	if quiet := c.ended.Sub(c.lastHeard); c.kind == longCall && quiet > 3*time.Second {
		tr.faults.addf(missingAudio, "%v: none in its last %v", c, quiet)
	}
}

// open counts the calls that are not yet judged.
func (tr *traffic) open() int {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return len(tr.calls)
}

func (tr *traffic) String() string {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return fmt.Sprintf("%d calls, %d packets, at most %v apart", tr.placed, tr.packets, tr.intervals.Max())
}
