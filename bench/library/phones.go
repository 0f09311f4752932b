package main

import (
	"context"
	"fmt"
	"time"

	"github.com/pion/rtp"

	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/mrf/caller"
	"github.com/ims-mrf/mrf/rtpengine"
)

// phones calls songs on one server, and reads the audio of all the calls from a few sockets.
type phones struct {
	server string
	phone  *caller.Phone
	tap    *sink.Tap
	calls  []*call // by the tap's line
	packet rtp.Packet
}

// call hears a number of packets, and then hangs up.
type call struct {
	song  string
	codec rtpengine.Codec
	want  int
	hear  func(n int, payload []byte)

	line    *caller.Line
	invited time.Time
	heard   int
	// first is the time from the INVITE to the kernel's receipt of the first packet.
	first   time.Duration
	cadence sink.Cadence
}

// withPhones runs a server for as long as use does.
func (b *bench) withPhones(ctx context.Context, prompts, state string, use func(*server, *phones) error) error {
	tap, err := sink.OpenTap()
	if err != nil {
		return err
	}
	defer tap.Close()
	s, err := b.serve(ctx, prompts, state)
	if err != nil {
		return err
	}
	defer s.Stop()
	phone, err := caller.Open(ctx, "sip:"+s.Addr)
	if err != nil {
		return err
	}
	defer phone.Close()
	return use(s, &phones{server: s.Addr, phone: phone, tap: tap})
}

// play places the calls, one each interval, and returns when they are over or one has failed.
func (p *phones) play(ctx context.Context, interval time.Duration, calls ...*call) error {
	ctx, stop := context.WithTimeout(ctx, time.Duration(len(calls))*interval+time.Duration(calls[0].want)*packetTime+patience)
	defer stop()
	ended := make(chan error, len(calls))
	for began, placed, over := time.Now(), 0, 0; over < len(calls); {
		for ; placed < len(calls) && time.Since(began) >= time.Duration(placed)*interval; placed++ {
			if err := p.dial(calls[placed], ended); err != nil {
				return err
			}
		}
		select {
		case err := <-ended:
			if over++; err != nil {
				return err
			}
		case <-time.After(5 * time.Millisecond):
			p.tap.Read(p.receive)
		case <-ctx.Done():
			return fmt.Errorf("%d calls did not hear their songs: %w", len(calls)-over, ctx.Err())
		}
	}
	if dropped := p.tap.Dropped(); dropped > 0 {
		return fmt.Errorf("our own sockets dropped %d packets", dropped)
	}
	return nil
}

func (p *phones) dial(c *call, ended chan<- error) error {
	dialer, err := p.phone.NewDialer(caller.Request{URI: "sip:annc@" + p.server + ";play=" + c.song, Codecs: []rtpengine.Codec{c.codec}})
	if err != nil {
		return err
	}
	c.invited = time.Now()
	c.line = dialer.Dial(caller.Dialing{Media: p.tap.Addr(len(p.calls)), OnEvent: func(e caller.Event) {
		switch {
		case e.Kind != caller.Ended:
		case e.Err != nil:
			ended <- fmt.Errorf("%s in %v: %w", c.song, c.codec, e.Err)
		default:
			ended <- nil
		}
	}})
	p.calls = append(p.calls, c)
	return nil
}

func (p *phones) receive(line int, packet []byte, at time.Duration) {
	if line >= len(p.calls) || p.calls[line].heard == p.calls[line].want || p.packet.Unmarshal(packet) != nil {
		return
	}
	c := p.calls[line]
	if c.heard == 0 {
		c.first = time.Unix(0, int64(at)).Sub(c.invited)
	}
	c.cadence.Add(at)
	c.hear(c.heard, p.packet.Payload)
	if c.heard++; c.heard == c.want {
		c.line.HangUp()
	}
}
