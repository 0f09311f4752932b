package soak

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/child"
	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/bench/internal/spread"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/bench/internal/usage"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
	"github.com/ims-mrf/mrf/mrf/caller"
)

var (
	length  = flag.Duration("soak", 0, "place calls at the full rate for this long, such as 30m")
	program = flag.String("program", "", "run the mrf binary in this `file`, and not one built from the source")
	cores   = flag.Int("cores", 0, "pin the server to this many cores, and the test to the others if there are any")
)

// form is the size of a run.
type form struct {
	full            bool
	length          time.Duration
	rate, longCalls int
	// rest is the time between two changes of one sort.
	rest    time.Duration
	strains []strain
}

func TestMain(m *testing.M) { proctest.Main(m) }

func TestSoak(t *testing.T) {
	f := form{length: 5 * time.Second, rate: 40, longCalls: 5, rest: 100 * time.Millisecond}
	if strains := chosenStrains(t); *length > 0 || strains != nil {
		f = form{full: true, length: *length, rate: 290, longCalls: 100, rest: 4 * time.Second, strains: strains}
		if deadline, ok := t.Deadline(); ok && time.Until(deadline) < f.length+3*time.Minute {
			t.Fatalf("this run needs -timeout %v", f.length+10*time.Minute)
		}
	}
	o := setUp(t, f)
	s, tr := o.server, o.traffic
	if f.full {
		s.awaitEncoders()
	}
	s.awaitWatcher()
	before := s.atRest()
	t.Logf("before: %v", before)
	s.saveHeap(t, "before")

	heaps := o.run(t, f)
	if err := s.Err(); err != nil {
		t.Fatal(err)
	}
	weighsHeap := f.full && !tr.strained // a strain's own calls and rules would hide a leak
	if weighsHeap {
		time.Sleep(transactionTime)
	}
	wait.Poll(pollInterval, patience, func() bool { return s.metric("mrf_calls_active") == 0 })
	after := s.checkReturn(before)
	t.Logf("after:  %v", after)
	s.saveHeap(t, "after")
	if weighsHeap {
		s.checkHeap(before, after)
		t.Logf("heap under load: %s", s.checkTrend(heaps))
	}
	o.checkCounts()

	t.Logf("calls: %d, of which %d over TCP and %d turned away by a surge: %v", tr.placed, tr.overTCP, tr.turnedAway, tr.byKind)
	t.Logf("first response: p50 %v, p99 %v, longest %v; %d retransmissions",
		tr.setup.At(50), tr.setup.At(99), tr.setup.Max(), tr.udp.Retransmissions())
	t.Logf("packets: %d; time between two: p99 %v, p99.99 %v, longest %v; %d dropped by our own sockets",
		tr.packets, tr.intervals.At(99), tr.intervals.At(99.99), tr.intervals.Max(), tr.tap.Dropped())
	t.Logf("our own longest stall: %v; %d timestamp jumps put down to the machine", tr.longestStall.Round(time.Millisecond), tr.forgiven)
	t.Logf("changes: %d prompts replaced, %d added and removed, %d configurations and %d broken ones; %d records, %d rotations; %d HTTP requests",
		o.replaced, o.visitors, o.settings.edition, o.refusals, o.records, o.rotations, s.requests.Load())
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func setUp(t *testing.T, f form) *operator {
	tap, err := sink.OpenTap()
	if errors.Is(err, sink.ErrNoTap) {
		t.Skip(err)
	}
	t.Cleanup(must(tap, err)(t).Close)
	if *program == "" {
		*program = proctest.Binary(t)
	}
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	if !f.full {
		t.Setenv("PATH", "") // ffmpeg would cost more than all the calls
	}

	free := must(caller.Listen(caller.Answering{Ring: 400 * time.Millisecond}))(t)
	t.Cleanup(free.Close)
	busy := must(caller.Listen(caller.Answering{MaxCalls: -1}))(t)
	t.Cleanup(busy.Close)
	set := settings{prompts: t.TempDir(), records: filepath.Join(t.TempDir(), "calls.jsonl"), free: free.Addr(), busy: busy.Addr(), lastPort: 19999}
	if f.strains != nil {
		set.lastPort = 29999 // as many as by default, lest a lack of ports spare the server its surge
	}
	for _, p := range append([]*prompt{longNotice, shortNotice}, files...) {
		if err := writeInPlace(set.fileOf(p), p.nextVersion()); err != nil {
			t.Fatal(err)
		}
		p.loaded.Store(p.written.Load())
	}

	pin(t, 0, *cores) // which the server inherits
	s := &server{Server: must(child.Start(t.Context(), testbed.Loopback().Server, *program, set.yaml(), nil))(t), faults: newFaults()}
	if *cores < runtime.NumCPU() {
		pin(t, *cores, runtime.NumCPU())
	}
	t.Cleanup(func() {
		s.stop()
		s.faults.report(t)
	})
	return &operator{server: s, settings: set, traffic: &traffic{
		faults: s.faults, tap: tap, server: s.Addr, tolerant: !f.full, strained: f.strains != nil,
		calls: map[int]*call{}, byKind: map[string]int{}, intervals: spread.New(), setup: spread.New(),
	}}
}

// pin keeps this process to the cores from first up to end, if -cores was given.
func pin(t *testing.T, first, end int) {
	if *cores == 0 {
		return
	}
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "taskset"), "-apc", fmt.Sprintf("%d-%d", first, end-1), fmt.Sprint(os.Getpid()))
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("taskset: %v: %s", err, out)
	}
}

// run returns when every call is over, with readings of the heap under load.
func (o *operator) run(t *testing.T, f form) (heaps []int) {
	s, tr := o.server, o.traffic
	tr.udp = must(caller.Open(t.Context(), "sip:"+s.Addr))(t)
	defer tr.udp.Close()
	tr.tcp = must(caller.Open(t.Context(), "sip:"+s.Listener("tcp")+";transport=tcp"))(t)
	defer tr.tcp.Close()

	var listener, helpers sync.WaitGroup
	listening, stopListening := context.WithCancel(t.Context())
	listener.Go(func() { tr.listen(listening) })
	defer listener.Wait()
	defer stopListening()

	var long []*call
	for n := range f.longCalls {
		long = append(long, tr.dial(longCall, n%5 == 0))
	}
	loaded, unload := context.WithCancel(t.Context())
	for _, change := range []func() error{o.replacePrompt, o.addAndRemovePrompt, o.reconfigure} {
		helpers.Go(func() { o.repeat(loaded, f.rest, change) })
	}
	helpers.Go(func() { s.poll(loaded) })
	helpers.Go(func() {
		heaps = o.watch(loaded, t)
		unload()
	})
	count := int(f.length.Seconds()) * f.rate
	if tr.strained {
		count = math.MaxInt
		helpers.Go(func() { tr.place(loaded, emergencies, count, emergencyRate) })
		helpers.Go(func() {
			o.strain(loaded, t, f)
			unload()
		})
	}
	began, spent := time.Now(), readCPU(s)
	tr.place(loaded, mix(o.settings.busy), count, f.rate)
	took, total := time.Since(began), readCPU(s)
	t.Logf("placed for %v; of one core, the server took %.0f%% and the test %.0f%%", took.Round(time.Second),
		100*(total.server-spent.server).Seconds()/took.Seconds(), 100*(total.test-spent.test).Seconds()/took.Seconds())
	unload()
	helpers.Wait()

	for _, c := range long {
		tr.hangUp(c)
	}
	if !wait.Poll(pollInterval, patience, func() bool { return tr.open() == 0 }) {
		s.faults.addf(stuckCall, "%d calls are left", tr.open())
	}
	return heaps
}

type cpu struct{ server, test time.Duration }

// readCPU gives zero for a process that has gone.
func readCPU(s *server) cpu {
	theirs, _ := usage.OfProcess(s.PID())
	ours, _ := usage.OfProcess(os.Getpid())
	return cpu{theirs.CPU, ours.CPU}
}

// watch reads the heap and tells of progress, until ctx or the server ends.
func (o *operator) watch(ctx context.Context, t *testing.T) (heaps []int) {
	const interval = 10 * time.Second
	s, began := o.server, time.Now()
	for n := 1; sleep.For(ctx, time.Until(began.Add(time.Duration(n)*interval))) && s.Err() == nil; n++ {
		elapsed := time.Duration(n) * interval
		if elapsed < transactionTime || o.traffic.strained {
			continue // as many transactions must expire as begin
		}
		h := s.count()
		h.heap = s.heap()
		if heaps = append(heaps, h.heap); elapsed%time.Minute == 0 {
			t.Logf("%v: %v; %v; %v", elapsed, o.traffic, h, s.faults)
		}
	}
	return heaps
}

// checkCounts holds the server's metrics and records against what we placed and heard.
func (o *operator) checkCounts() {
	s, tr := o.server, o.traffic
	counts := map[string]int{
		"mrf_calls_active": 0, "mrf_rtp_streams": 0, "mrf_rtp_send_errors_total": 0, "mrf_prompt_files_refused": 0,
		"mrf_records_dropped_total": 0, "mrf_log_lines_dropped_total": 0,
	}
	err := errors.Join(o.countRecords(o.settings.records+".1"), o.countRecords(o.settings.records))
	placed := s.metric("mrf_records_written_total") // a surge keeps no account of its calls
	if tr.surgeEnds.IsZero() {
		placed = tr.placed
		counts["mrf_calls_total"], counts["mrf_records_written_total"] = placed, placed
		counts["mrf_rtp_packets_sent_total"] = int(tr.packets + tr.tap.Dropped())
	}
	for series, want := range counts {
		if got := s.metric(series); got != want {
			s.faults.addf(wrongCount, "%s is %d, want %d", series, got, want)
		}
	}
	if err != nil || o.records != placed {
		s.faults.addf(wrongCount, "%d records of %d calls: %v", o.records, placed, err)
	}
}
