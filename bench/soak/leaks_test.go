package soak

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/usage"
	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

const (
	// transactionTime outlasts every transaction (64*T1, RFC 3261 section 17).
	transactionTime = 35 * time.Second
	// heapAllowance is for what is bounded, and stays once it has been used: the API's last
	// 1000 calls with their ladders, its five minutes of samples, and the buffers of the log
	// and the records. Over 30 minutes it comes to 8 bytes a call.
	heapAllowance = 4 << 20
	// trendAllowance is how far the heap under load may rise from the first third of a run to the
	// last. It is a tenth of what the transactions hold: a reading counts what was allocated
	// during its collection, and a map of steady size may double once, late, as deleted entries
	// clog it. Over 30 minutes it comes to 24 bytes a call.
	trendAllowance = 8 << 20
)

// holdings is what the server has in use.
type holdings struct {
	goroutines, descriptors, heap int
	// spare goroutines wait in the pool of the calls' loops, which keeps sparesPerCore.
	spare int
}

const sparesPerCore = 2

// stacks finds each count in a goroutine profile, with its innermost function.
var stacks = regexp.MustCompile(`(?m)^(\d+) @ .*\n(.*)`)

func (h holdings) String() string {
	return fmt.Sprintf("%d goroutines and %d spare, %d descriptors, heap %s", h.goroutines, h.spare, h.descriptors, megabytes(h.heap))
}

func megabytes(size int) string { return fmt.Sprintf("%.2f MiB", float64(size)/(1<<20)) }

const (
	goroutinePage = "/debug/pprof/goroutine?debug=1"
	heapPage      = "/debug/pprof/heap?gc=1&debug=1"
)

// heap is what is live after a collection.
func (s *server) heap() int { return s.sum(heapPage, "# HeapAlloc =") }

// count leaves out the heap.
func (s *server) count() (h holdings) {
	h.descriptors, _ = usage.Descriptors(s.PID())
	for _, stack := range stacks.FindAllStringSubmatch(s.get(goroutinePage), -1) {
		count, _ := strconv.Atoi(stack[1])
		if strings.Contains(stack[2], "loop.(*Pool).rest") {
			h.spare += count
		} else {
			h.goroutines += count
		}
	}
	if h.goroutines == 0 || h.descriptors == 0 {
		s.faults.addf(failedRequest, "cannot read the server: %v", h)
	}
	return h
}

// atRest takes the least of several readings, since our own requests and the scan of the
// prompt folder come and go.
func (s *server) atRest() holdings {
	least := s.count()
	for range 5 {
		time.Sleep(50 * time.Millisecond)
		h := s.count()
		least.goroutines, least.descriptors = min(least.goroutines, h.goroutines), min(least.descriptors, h.descriptors)
	}
	s.heap() // a sync.Pool takes two collections to empty
	least.heap = s.heap()
	return least
}

// awaitEncoders waits until the server has run no ffmpeg for a while.
func (s *server) awaitEncoders() {
	quiet := 0
	wait.Poll(pollInterval, patience, func() bool {
		quiet++
		lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", s.PID()))
		for _, list := range lists {
			if children, _ := os.ReadFile(list); len(children) > 0 {
				quiet = 0
			}
		}
		return quiet > 20
	})
}

// checkReturn waits for the goroutines and descriptors to be as few as they were.
func (s *server) checkReturn(before holdings) (after holdings) {
	wait.Poll(pollInterval, patience, func() bool {
		after = s.atRest()
		return after.goroutines <= before.goroutines && after.descriptors <= before.descriptors
	})
	if after.goroutines > before.goroutines || after.spare > sparesPerCore*runtime.NumCPU() {
		s.faults.addf(leak, "goroutines rose from %v to %v\n%.8000s", before, after, s.get(goroutinePage))
	}
	if after.descriptors > before.descriptors {
		links, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", s.PID()))
		for i, link := range links {
			links[i], _ = os.Readlink(link)
		}
		s.faults.addf(leak, "descriptors rose from %d to %d: %.4000s", before.descriptors, after.descriptors, fmt.Sprint(links))
	}
	return after
}

func (s *server) checkHeap(before, after holdings) {
	if after.heap > before.heap+heapAllowance {
		s.faults.addf(leak, "the heap rose from %s to %s", megabytes(before.heap), megabytes(after.heap))
	}
}

// saveHeap writes a profile for go tool pprof, which -artifacts keeps.
func (s *server) saveHeap(t *testing.T, name string) {
	if err := os.WriteFile(filepath.Join(t.ArtifactDir(), name+".pprof"), []byte(s.get("/debug/pprof/heap")), 0o600); err != nil {
		t.Error(err)
	}
}

// checkTrend compares the medians of the first and last thirds of the heap's readings under load.
func (s *server) checkTrend(heaps []int) string {
	third := len(heaps) / 3
	if third == 0 {
		return "too short a run to tell"
	}
	median := func(values []int) int { return slices.Sorted(slices.Values(values))[len(values)/2] }
	first, last := median(heaps[:third]), median(heaps[len(heaps)-third:])
	var readings []int
	for _, heap := range heaps {
		readings = append(readings, heap>>20)
	}
	trend := fmt.Sprintf("%s in the first third, %s in the last, of %v", megabytes(first), megabytes(last), readings)
	if last > first+trendAllowance {
		s.faults.addf(leak, "the heap under load was %s", trend)
	}
	return trend
}

// awaitWatcher waits for the prompt folder's inotify descriptor, which may open after the sockets.
func (s *server) awaitWatcher() {
	wait.Poll(pollInterval, patience, func() bool {
		open, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", s.PID()))
		return slices.ContainsFunc(open, func(fd string) bool {
			link, _ := os.Readlink(fd)
			return link == "anon_inode:inotify"
		})
	})
}
