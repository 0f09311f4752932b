package main

import (
	"context"
	"fmt"
	"regexp"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/mrf/caller"
)

// callee is every party to whom a node puts a call through. It rings, and never answers.
type callee struct {
	*caller.Answerer

	mu sync.Mutex
	// awaited has the calls that are on their way, by the calling number, which is another for each.
	awaited map[string]chan<- arrival
	calls   int
}

// arrival is an onward INVITE.
type arrival struct {
	number string
	at     time.Time
}

// passage is how a call went through a node.
type passage struct {
	// to is the number of the onward INVITE, and took the time from our own until it came.
	to   string
	took time.Duration
}

func listen() (c *callee, err error) {
	c = &callee{awaited: map[string]chan<- arrival{}}
	c.Answerer, err = caller.Listen(caller.Answering{Ring: time.Hour, OnMessage: c.note})
	return c, err
}

var parties = regexp.MustCompile(`(?s)^INVITE sip:(\+\d+).*?\nFrom: [^\n]*?(\+\d+)`)

func (c *callee) note(m caller.Message) {
	found := parties.FindStringSubmatch(m.Text)
	if found == nil {
		return
	}
	called, calling := found[1], found[2]
	c.mu.Lock()
	defer c.mu.Unlock()
	if arrived, ok := c.awaited[calling]; ok {
		delete(c.awaited, calling)
		arrived <- arrival{called, m.Time}
	}
}

func (c *callee) expect() (calling string, _ <-chan arrival) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.calls++
	calling, arrived := number(callerPrefix, c.calls), make(chan arrival, 1)
	c.awaited[calling] = arrived
	return calling, arrived
}

// call dials a number through a node, and hangs up once it has reached the callee and the caller has early media.
func (c *callee) call(ctx context.Context, through *node, number string) (passage, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	calling, arrived := c.expect()
	dialer, err := through.phone.NewDialer(caller.Request{
		URI: "sip:" + number + "@example.net;user=phone", Headers: []caller.Header{{Name: "From", Value: "<sip:" + calling + "@example.net;user=phone>"}},
	})
	if err != nil {
		return passage{}, err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	playing, played := context.WithCancel(ctx)
	defer played()
	invited := time.Now()
	line := dialer.Dial(caller.Dialing{Media: through.tap.Addr(unheardLine), OnEvent: func(e caller.Event) {
		if e.Kind == caller.Ended {
			fail(e.Err)
		} else if e.Source.IsValid() {
			played()
		}
	}})
	defer line.HangUp()
	select {
	case onward := <-arrived:
		if <-playing.Done(); ctx.Err() == nil {
			return passage{onward.number, onward.at.Sub(invited)}, nil
		}
	case <-ctx.Done():
	}
	return passage{}, fmt.Errorf("a call to %s was not put through with early media: %w", number, context.Cause(ctx))
}
