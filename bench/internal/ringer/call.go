package ringer

import (
	"errors"
	"fmt"
	"time"

	"github.com/ims-mrf/mrf/mrf/caller"
)

var errAnswered = errors.New("a ringback call was answered")

// Call is guarded by its Ringer's lock.
type Call struct {
	ringer  *Ringer
	id      callID
	onEvent func(caller.Event)

	state                 state
	invite, prack, cancel request
	deadline              time.Time // zero while it rings
	hasPracked            bool
	outcome               error
}

type state uint8

const (
	calling    state = iota
	abandoning       // hung up, but CANCEL must wait for a response (RFC 3261 section 9.1)
	ringing
	cancelled
	completed // the INVITE has its final response
)

// HangUp sends CANCEL. It may be called from any goroutine, and more than once.
func (c *Call) HangUp() {
	c.ringer.mu.Lock()
	defer c.ringer.mu.Unlock()
	switch c.state {
	case calling:
		c.state = abandoning
	case ringing:
		c.sendCancel()
	}
}

func (c *Call) sendCancel() {
	c.state, c.deadline = cancelled, time.Now().Add(timeout)
	c.cancel.start(c.ringer.script.cancel(c.id), t2)
	c.ringer.send(c.cancel.text)
}

// receive returns the event that a response makes, or the zero one.
func (c *Call) receive(res *response) caller.Event {
	switch method := string(res.method); {
	case method == "INVITE" && c.state == completed:
	case method == "INVITE" && res.status < 200:
		return c.progress(res)
	case method == "INVITE":
		c.complete(res)
	case res.status < 200:
	case method == "PRACK":
		c.prack.settle()
	case method == "CANCEL":
		c.cancel.settle()
	}
	if c.state != completed || !c.prack.isSettled() || !c.cancel.isSettled() {
		return caller.Event{}
	}
	delete(c.ringer.calls, c.id)
	return caller.Event{Kind: caller.Ended, Err: c.outcome}
}

func (c *Call) progress(res *response) caller.Event {
	c.invite.settle()
	switch c.state {
	case calling:
		c.state, c.deadline = ringing, time.Time{}
	case abandoning:
		c.sendCancel()
	}
	if res.status == 100 || c.hasPracked {
		return caller.Event{}
	}
	if res.rseq != nil {
		c.hasPracked = true
		c.prack.start(c.ringer.script.prack(c.id, res), t2)
		c.ringer.send(c.prack.text)
	}
	return caller.Event{Kind: caller.Progressed, Status: res.status, Source: res.source()}
}

func (c *Call) complete(res *response) {
	c.invite.settle()
	switch {
	case !res.isFailureOfInvite():
		c.outcome = errAnswered
	case c.state != cancelled && c.state != abandoning:
		c.outcome = fmt.Errorf("%w: %s", caller.ErrRefused, res.explain())
	}
	c.state, c.deadline = completed, time.Now().Add(timeout)
}

func (c *Call) emit(e caller.Event) {
	if c.onEvent != nil {
		c.onEvent(e)
	}
}
