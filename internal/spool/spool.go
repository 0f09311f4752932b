// Package spool puts a bounded queue in front of a writer of lines, so that a slow, blocked
// or full file holds nobody up.
package spool

import (
	"bytes"
	"errors"
	"io"
	"sync"
	"time"
)

// Why a line was dropped, besides the errors of the writer.
var (
	ErrFull   = errors.New("lines come faster than the file takes them")
	ErrClosed = errors.New("the file had not taken them at shutdown")
)

// gatherTime follows the last line that was queued, so that a stream of lines does not wake a
// thread for each. A line that comes after a silence goes at once.
const gatherTime = 20 * time.Millisecond

// Limits are in bytes.
type Limits struct {
	Queue int
	// Write bounds the whole lines that are joined in one Write. With zero, each has its own.
	Write int
}

// Spool passes lines on in order, from a goroutine of its own. It never splits one.
type Spool struct {
	out           io.Writer
	limits        Limits
	dropped       func(lines int, cause error)
	closing, done chan struct{}

	mu      sync.Mutex
	changed sync.Cond
	queue   [][]byte // a line stays until it has been written
	size    int
	closed  bool
}

// New returns a Spool that calls dropped, from any goroutine, for the lines that it loses.
func New(out io.Writer, limits Limits, dropped func(lines int, cause error)) *Spool {
	s := &Spool{out: out, limits: limits, dropped: dropped, closing: make(chan struct{}), done: make(chan struct{})}
	s.changed.L = &s.mu
	go s.run()
	return s
}

// Write queues a copy of one line. It never waits for the writer, and never fails.
func (s *Spool) Write(line []byte) (int, error) {
	if err := s.push(line); err != nil {
		s.dropped(1, err)
	}
	return len(line), nil
}

func (s *Spool) push(line []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return ErrClosed
	case s.size+len(line) > s.limits.Queue:
		return ErrFull
	}
	s.queue, s.size = append(s.queue, bytes.Clone(line)), s.size+len(line)
	s.changed.Signal()
	return nil
}

func (s *Spool) run() {
	defer close(s.done)
	var batch []byte
	for s.await() {
		for {
			var lines int
			if batch, lines = s.peek(batch[:0]); lines == 0 {
				break
			}
			if _, err := s.out.Write(batch); s.pop(lines) && err != nil {
				s.dropped(lines, err)
			}
		}
		select {
		case <-time.After(gatherTime):
		case <-s.closing:
		}
	}
}

// await waits for a line, or reports false at the end.
func (s *Spool) await() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.queue) == 0 && !s.closed {
		s.changed.Wait()
	}
	return len(s.queue) > 0
}

// peek appends the lines for one Write, and counts them.
func (s *Spool) peek(batch []byte) (_ []byte, lines int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, line := range s.queue {
		if lines > 0 && len(batch)+len(line) > s.limits.Write {
			break
		}
		batch = append(batch, line...)
		lines++
	}
	return batch, lines
}

// pop reports false if Close has already given the lines up.
func (s *Spool) pop(lines int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.queue) == 0 {
		return false
	}
	for _, line := range s.queue[:lines] {
		s.size -= len(line)
	}
	clear(s.queue[:lines])
	s.queue = s.queue[lines:]
	return true
}

// Close waits until every line is written, and drops those that are left after patience.
// The goroutine ends as soon as the writer lets it.
func (s *Spool) Close(patience time.Duration) {
	s.mu.Lock()
	if !s.closed {
		s.closed = true
		close(s.closing)
	}
	s.changed.Signal()
	s.mu.Unlock()
	select {
	case <-s.done:
	case <-time.After(patience):
	}
	s.mu.Lock()
	left := len(s.queue)
	s.queue, s.size = nil, 0
	s.mu.Unlock()
	if left > 0 {
		s.dropped(left, ErrClosed)
	}
}
