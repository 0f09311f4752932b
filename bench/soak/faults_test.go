package soak

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// fault is a kind of failure.
type fault string

const (
	wrongOutcome   fault = "failed call: wrong outcome"
	stuckCall      fault = "failed call: it did not end"
	missingAudio   fault = "failed call: audio is missing"
	lostPacket     fault = "audio gap: a packet was lost or out of turn"
	wrongTimestamp fault = "audio gap: wrong timestamp"
	skippedTime    fault = "audio gap: the timestamp jumped, as after a stall"
	wrongAudio     fault = "audio gap: wrong audio"
	lateAudio      fault = "audio gap: a long call fell behind the clock"
	slowEmergency  fault = "an emergency call was not put through in time"
	slowBye        fault = "a BYE was not answered in time"
	weakSurge      fault = "the test could not offer its surge"
	strayPacket    fault = "a packet belongs to no call"
	failedChange   fault = "a change did not take effect"
	failedRequest  fault = "an HTTP request failed"
	wrongCount     fault = "the server's count is wrong"
	badLogLine     fault = "the server logged trouble"
	leak           fault = "leak"
)

// faults lets a run go on after a failure, and keeps the first few of each kind.
type faults struct {
	began time.Time

	mu       sync.Mutex
	counts   map[fault]int
	examples map[fault][]string
}

func newFaults() *faults {
	return &faults{began: time.Now(), counts: map[fault]int{}, examples: map[fault][]string{}}
}

func (f *faults) addf(kind fault, format string, args ...any) {
	const maxExamples = 8
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.counts[kind]++; f.counts[kind] <= maxExamples {
		at := time.Since(f.began).Round(time.Millisecond)
		f.examples[kind] = append(f.examples[kind], fmt.Sprintf("at %v: %s", at, fmt.Sprintf(format, args...)))
	}
}

func (f *faults) String() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.counts) == 0 {
		return "no faults"
	}
	return fmt.Sprint("FAULTS ", f.counts)
}

func (f *faults) report(t *testing.T) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, kind := range slices.Sorted(maps.Keys(f.counts)) {
		t.Errorf("%s (%d times)\n%s", kind, f.counts[kind], strings.Join(f.examples[kind], "\n"))
	}
}
