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

// Spool passes lines on in order, each in one Write, from a goroutine of its own.
type Spool struct {
	out     io.Writer
	limit   int
	dropped func(lines int, cause error)
	done    chan struct{}

	mu      sync.Mutex
	changed sync.Cond
	queue   [][]byte // the first stays until it has been written
	size    int
	closed  bool
}

// New returns a Spool that holds up to limit bytes. It calls dropped, from any goroutine,
// for the lines that it loses.
func New(out io.Writer, limit int, dropped func(lines int, cause error)) *Spool {
	s := &Spool{out: out, limit: limit, dropped: dropped, done: make(chan struct{})}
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
	case s.size+len(line) > s.limit:
		return ErrFull
	}
	s.queue, s.size = append(s.queue, bytes.Clone(line)), s.size+len(line)
	s.changed.Signal()
	return nil
}

func (s *Spool) run() {
	defer close(s.done)
	for {
		line, ok := s.first()
		if !ok {
			return
		}
		if _, err := s.out.Write(line); s.pop() && err != nil {
			s.dropped(1, err)
		}
	}
}

// first waits for a line, or for the end.
func (s *Spool) first() (line []byte, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.queue) == 0 {
		if s.closed {
			return nil, false
		}
		s.changed.Wait()
	}
	return s.queue[0], true
}

// pop reports false if Close has already given the line up.
func (s *Spool) pop() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.queue) == 0 {
		return false
	}
	s.size -= len(s.queue[0])
	s.queue[0], s.queue = nil, s.queue[1:]
	return true
}

// Close waits until every line is written, and drops those that are left after patience.
// The goroutine ends as soon as the writer lets it.
func (s *Spool) Close(patience time.Duration) {
	s.mu.Lock()
	s.closed = true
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
