package interop

import (
	"context"
	"flag"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/audiotest"
	"github.com/ims-mrf/mrf/internal/testutil/rtptest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

var (
	overloadTime  = flag.Duration("overload.time", 3*time.Second, "how long the server is offered three times its limit")
	overloadLimit = flag.Int("overload.limit", 30, "its calls.max_active, from 10 to 400")

	asPriority = caller.Header{Name: "Resource-Priority", Value: "ets.0"}
)

// loadTest is a server, and one phone that makes many calls to it.
type loadTest struct {
	t      *testing.T
	server *rig.Server
	phone  *caller.Phone
	music  string // the URI of a call that plays until it is hung up
}

func newLoadTest(t *testing.T, streams uint16, moreConfig string) loadTest {
	t.Helper()
	server := rig.Serve(t, rig.Setup{Streams: streams, Config: config + moreConfig, Prompts: map[string]audiotest.Clip{
		"notice": audiotest.Sine(noticeHz, noticeLength),
		"music":  audiotest.Sine(musicHz, musicLength),
	}})
	phone, err := caller.Open(t.Context(), "sip:"+server.SIP.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(phone.Close)
	return loadTest{t, server, phone, "sip:annc@" + server.SIP.String() + ";play=music;repeat=forever"}
}

// call hangs up that long after the answer. It may run in any goroutine.
func (c loadTest) call(uri string, length time.Duration) *caller.Result {
	ctx, hangUp := context.WithCancel(c.t.Context())
	defer hangUp()
	result, err := c.phone.Call(ctx, caller.Request{
		URI: uri, For: patience, Patience: patience, MaxRecording: -1,
		OnMessage: func(m caller.Message) {
			if m.Method == "INVITE" && m.Status == 200 {
				time.AfterFunc(length, hangUp)
			}
		},
	})
	if err != nil {
		c.t.Error(err)
		return &caller.Result{}
	}
	return result
}

// heldCall is a call that stays up, and the packets that it gets.
type heldCall struct {
	*caller.Line
	sink   *rtptest.Receiver
	source netip.AddrPort
	events chan caller.Event
}

// hold returns the call once it is answered, or why it was not.
func (c loadTest) hold(uri string, headers ...caller.Header) (*heldCall, error) {
	c.t.Helper()
	dialer, err := c.phone.NewDialer(caller.Request{URI: uri, Headers: headers})
	if err != nil {
		c.t.Fatal(err)
	}
	h := &heldCall{sink: rig.NewReceiver(c.t, rig.IPv4), events: make(chan caller.Event, 16)}
	h.Line = dialer.Dial(caller.Dialing{Media: h.sink.Addr, OnEvent: func(e caller.Event) { h.events <- e }})
	event := h.await(c.t, caller.Answered)
	h.source = event.Source
	return h, event.Err
}

func (c loadTest) mustHold(uri string) *heldCall {
	c.t.Helper()
	h, err := c.hold(uri)
	if err != nil {
		c.t.Fatal(err)
	}
	return h
}

// await returns the next event of that kind, or the last one.
func (h *heldCall) await(t *testing.T, kind caller.EventKind) caller.Event {
	t.Helper()
	for {
		select {
		case event := <-h.events:
			if event.Kind == kind || event.Kind == caller.Ended {
				return event
			}
		case <-time.After(patience):
			t.Fatalf("waited %v for the call's event %d", patience, kind)
		}
	}
}

func (h *heldCall) listen(t *testing.T, length time.Duration) {
	t.Helper()
	want := len(h.sink.Packets()) + int(length/(20*ms))
	wait.Until(t, "more audio", func() bool { return len(h.sink.Packets()) >= want })
}

// wantWhole hangs up, and checks that the music came with nothing missing.
func (h *heldCall) wantWhole(t *testing.T) rtptest.Packets {
	t.Helper()
	h.listen(t, 200*ms)
	h.HangUp()
	if err := h.await(t, caller.Ended).Err; err != nil {
		t.Errorf("hanging up: %v", err)
	}
	h.sink.AwaitGoodbye(0)
	packets := h.sink.Packets()
	packets.CheckStream(t, h.source)
	wantAudio(t, packets.Audio(), tone(musicHz).atLeast(200*ms))
	return packets
}

func wantUnavailable(t *testing.T, result *caller.Result, why string) {
	t.Helper()
	i := slices.IndexFunc(result.Ladder, func(m caller.Message) bool { return m.Status == 503 })
	if i < 0 || !strings.Contains(result.Ladder[i].Text, "\r\nRetry-After: ") || !strings.Contains(result.Ladder[i].Text, why) {
		t.Fatalf("want a 503 with Retry-After and %q, got %+v", why, result.Ladder)
	}
}

// offer makes calls at a steady rate, whatever becomes of them.
func offer(perSecond int, length time.Duration, call func() *caller.Result) []*caller.Result {
	interval, began := time.Second/time.Duration(perSecond), time.Now()
	results := make([]*caller.Result, length/interval)
	var calls sync.WaitGroup
	for i := range results {
		time.Sleep(time.Until(began.Add(time.Duration(i) * interval)))
		calls.Go(func() { results[i] = call() })
	}
	calls.Wait()
	return results
}

func TestOfferedThreeTimesItsLimitTheServerKeepsItsCallsWhole(t *testing.T) {
	t.Parallel()
	point, err := caller.Listen(caller.Answering{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(point.Close)
	limit := *overloadLimit
	c := newLoadTest(t, uint16(4*limit), nextHop(point.Addr())+"calls: {max_active: "+strconv.Itoa(limit)+"}\n")
	var held []*heldCall
	for range 5 {
		held = append(held, c.mustHold(c.music))
	}

	emergencies := make(chan []*caller.Result)
	go func() {
		emergencies <- offer(5, *overloadTime, func() *caller.Result { return c.call(policeURN, 50*ms) })
	}()
	results := offer(3*limit, *overloadTime, func() *caller.Result { return c.call(c.music, time.Second) })
	urgent := <-emergencies
	for _, result := range urgent {
		if result.Status != 200 {
			t.Errorf("an emergency call got %d: %v", result.Status, result.Err)
		}
	}

	var refusals []time.Duration
	for _, result := range results {
		if result.Status != 200 {
			wantUnavailable(t, result, "maximum number of calls")
			refusals = append(refusals, result.Setup)
		} else if result.Err != nil || len(result.Streams) != 1 || result.Streams[0].Lost > 0 || count(result, "BYE", 200) == 0 {
			t.Errorf("a call that was taken heard %+v, and ended with %v", result.Streams, result.Err)
		}
	}
	taken := len(results) - len(refusals)
	if taken < limit || len(refusals) < len(results)/2 {
		t.Fatalf("of %d calls, %d were taken", len(results), taken)
	}
	slices.Sort(refusals)
	median := refusals[len(refusals)/2]
	if median > 500*ms {
		t.Errorf("half of the refusals took over %v, by when the INVITE has been sent again", median)
	}

	var longestPause time.Duration
	for _, h := range held {
		packets := h.wantWhole(t)
		for i, p := range packets[1:] {
			longestPause = max(longestPause, p.At.Sub(packets[i].At))
		}
	}
	for range limit / 2 {
		c.mustHold(c.music)
	}
	t.Logf("%d calls taken, with %d emergency calls; %d refused in %v (median), %v (99%%); held calls' packets were at most %v apart",
		taken, len(urgent), len(refusals), median, refusals[len(refusals)*99/100], longestPause)
}

// fill holds calls until one is refused.
func (c loadTest) fill(why string, headers ...caller.Header) (held []*heldCall) {
	c.t.Helper()
	for range 100 {
		h, err := c.hold(c.music, headers...)
		if err != nil {
			if !strings.Contains(err.Error(), "503") || !strings.Contains(err.Error(), why) {
				c.t.Fatalf("after %d calls, want a 503 and %q, got %v", len(held), why, err)
			}
			return held
		}
		held = append(held, h)
	}
	c.t.Fatal("no call was refused")
	return nil
}

// wantRecovery ends the calls, of which the first is heard out, and waits until another is taken.
func (c loadTest) wantRecovery(held []*heldCall) {
	c.t.Helper()
	held[0].wantWhole(c.t)
	for _, h := range held[1:] {
		h.HangUp()
	}
	wait.Until(c.t, "a call to be taken", func() bool { return c.call(c.music, 0).Status == 200 })
}

func TestTheLastPortsAreKeptForPriorityCalls(t *testing.T) {
	t.Parallel()
	c := newLoadTest(t, 20, "")
	ordinary := c.fill("no free RTP ports")
	urgent := c.fill("no free RTP ports", asPriority)
	if len(ordinary) != 18 || len(urgent) != 2 {
		t.Fatalf("20 pairs of ports took %d ordinary calls and %d priority calls", len(ordinary), len(urgent))
	}
	c.wantRecovery(append(ordinary, urgent...))
}

func TestCallsLeaveDescriptorsForEverythingElse(t *testing.T) {
	t.Parallel()
	prlimit := testenv.Program(t, "prlimit")
	c := newLoadTest(t, 100, "rtp: {shards: 1}\n")
	if out, err := exec.CommandContext(t.Context(), prlimit, "--nofile=80", "--pid", strconv.Itoa(c.server.PID())).CombinedOutput(); err != nil {
		t.Fatalf("prlimit: %v: %s", err, out)
	}
	c.server.AwaitOutput(`msg="the descriptor limit allows fewer streams than rtp.ports" descriptors=80 streams=20`)
	ordinary := c.fill("too many open files")
	urgent := c.fill("too many open files", asPriority)
	if len(ordinary) != 18 || len(urgent) != 2 {
		t.Fatalf("80 descriptors took %d ordinary calls and %d priority calls", len(ordinary), len(urgent))
	}
	if !c.server.Ready() {
		t.Error("HTTP does not answer")
	}
	overTCP := c
	var err error
	if overTCP.phone, err = caller.Open(t.Context(), "sip:"+c.server.SIP.String()+";transport=tcp"); err != nil {
		t.Fatal(err)
	}
	defer overTCP.phone.Close()
	wantUnavailable(t, overTCP.call(c.music, 0), "too many open files")
	c.wantRecovery(append(ordinary, urgent...))
}

func TestCallsBeyondTheRateAreRefused(t *testing.T) {
	t.Parallel()
	const rate, burst = 10, 10
	c := newLoadTest(t, 100, "calls: {max_rate: "+strconv.Itoa(rate)+"}\n")
	began, taken := time.Now(), 0
	results := offer(8*rate, time.Second, func() *caller.Result { return c.call(c.music, 0) })
	for _, result := range results {
		if result.Status == 200 {
			taken++
		} else {
			wantUnavailable(t, result, "faster than")
		}
	}
	if most := burst + int(rate*time.Since(began).Seconds()); taken < burst || taken > most {
		t.Errorf("%d of %d calls were taken, want %d to %d", taken, len(results), burst, most)
	}
}

// No pacer is ever within a microsecond, so here only the number of streams decides.
func TestLatenessRefusesCallsOnlyWhileManyPlay(t *testing.T) {
	t.Parallel()
	c := newLoadTest(t, 600, "calls: {max_lateness: 1us}\n")
	first := c.mustHold(c.music)
	first.listen(t, 1500*ms)

	unread := rtptest.Listen(t, rig.IPv4)
	dialer, err := c.phone.NewDialer(caller.Request{URI: c.music})
	if err != nil {
		t.Fatal(err)
	}
	held := []*heldCall{first}
	for len(held) < 500 {
		h := &heldCall{events: make(chan caller.Event, 16)}
		h.Line = dialer.Dial(caller.Dialing{Media: unread.Addr, OnEvent: func(e caller.Event) { h.events <- e }})
		if err := h.await(t, caller.Answered).Err; err != nil {
			t.Fatalf("with %d calls up: %v", len(held), err)
		}
		held = append(held, h)
	}

	var result *caller.Result
	wait.Until(t, "a refusal", func() bool {
		result = c.call(c.music, 100*ms)
		return result.Status != 200
	})
	wantUnavailable(t, result, "too busy")
	c.wantRecovery(held[:50])
}
