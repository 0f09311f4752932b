// Package demo is the command "mrf demo": one forwarded call, with all three parties in
// this process, shown for a person to read.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/sound"
	"github.com/ims-mrf/mrf/mrf"
	"github.com/ims-mrf/mrf/mrf/caller"
)

const (
	dialled, forwardedTo = "+81311111111", "+81333333333"

	ringTime = 4 * time.Second
	// answeredTime is from the answer to the caller's BYE.
	answeredTime = tuneLength + 300*time.Millisecond
	// longestCall ends a call that is never answered.
	longestCall = 30 * time.Second
)

const introduction = `The callee's 180 has no media, so after the guidance the caller would wait in silence.
mrf sees that in its three filter criteria, [x] [x] [ ], and connects ringback.
Each dialog's tag is shown as a number.
`

// Flags is the command line.
type Flags struct {
	Model   config.Model `enum:"forking,gateway" default:"forking" placeholder:"forking|gateway" help:"An early dialog for each source of media, or one dialog moved by UPDATE (default: ${default})."`
	Country string       `default:"us" placeholder:"jp" help:"Whose ringback tone and language to use (default: ${default})."`
	Save    string       `default:"demo.wav" placeholder:"FILE.wav" help:"Where to write what the caller heard (default: ${default})."`
}

// Run shows the call. It fails unless the caller hears guidance, ringback and the callee.
func Run(ctx context.Context, flags Flags, out io.Writer) error {
	return run(ctx, flags, out, usualQuietTicks)
}

func run(ctx context.Context, flags Flags, out io.Writer, quietTicks int) error {
	// Found out now, and not after the call.
	if _, err := os.Stat(filepath.Dir(flags.Save)); err != nil {
		return fmt.Errorf("--save: %w", err)
	}
	cfg, err := flags.config().Complete()
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "A call to %s is forwarded to %s, in the %s model.\n", dialled, forwardedTo, flags.Model)
	fmt.Fprint(out, introduction, "\n")

	timeline := startTimeline(newLadder(out), quietTicks)
	result, err := placeCall(ctx, cfg, timeline)
	timeline.finish()
	if err != nil {
		return err
	}
	audio := sound.Clip(result.Audio)
	parts := recognize(audio)
	if len(parts) > 0 {
		printHeard(out, audio, parts)
		if err := os.WriteFile(flags.Save, audio.WAV(), 0o666); err != nil {
			return fmt.Errorf("--save: %w", err)
		}
		fmt.Fprintf(out, "\nSaved %.1f s to %s.\n", audio.Duration().Seconds(), flags.Save)
	}
	return errors.Join(result.Err, checkOrder(parts))
}

// config lacks only the next hop.
func (f Flags) config() *config.Config {
	cfg := config.Default()
	cfg.Country = f.Country
	cfg.SIP.Listen = []config.Listener{{Transport: config.UDP, Address: netip.MustParseAddrPort("127.0.0.1:0")}}
	cfg.HTTP.Listen, cfg.RTP.Shards = netip.AddrPort{}, 1
	cfg.Rules = []config.Rule{{
		Name:  "demo",
		Match: config.Match{Called: dialled},
		Forward: &config.Forward{
			To: forwardedTo, When: []config.Condition{config.Always}, NoAnswerTimeout: 20 * time.Second,
			Guidance: "transfer", Invite: config.AfterGuidance, Privacy: config.PrivacyNone, DiversionLimit: 5,
			Onward: config.Onward{Model: f.Model, EarlyMedia: config.PassCallee, Ringback: "ringback"},
		},
	}}
	return cfg
}

// placeCall starts the callee and the server, places the call, and stops them again.
func placeCall(ctx context.Context, cfg *config.Config, timeline *timeline) (result *caller.Result, err error) {
	callee, err := caller.Listen(caller.Answering{Ring: ringTime, Audio: tune(), OnMessage: func(m caller.Message) {
		timeline.add(m.Time, func(l *ladder) { l.message(caller.Callee, m) })
	}})
	if err != nil {
		return nil, err
	}
	defer callee.Close()

	cfg.SIP.NextHop = "sip:" + callee.Addr().String()
	server, err := mrf.New(cfg, slog.New(serverLog{timeline}))
	if err != nil {
		return nil, err
	}
	// The server outlives an interrupt, so that it can see the caller hang up.
	serving, stop := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan error)
	go func() { stopped <- server.Run(serving) }()
	defer func() {
		stop()
		err = errors.Join(err, <-stopped)
	}()
	return dial(ctx, "sip:"+dialled+"@"+server.SIPListeners()[0].Address.String(), timeline)
}

func dial(ctx context.Context, uri string, timeline *timeline) (*caller.Result, error) {
	phone, err := caller.Open(ctx, uri)
	if err != nil {
		return nil, err
	}
	defer phone.Close()
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	patience := time.AfterFunc(longestCall, hangUp)
	defer patience.Stop()
	return phone.Call(ctx, caller.Request{URI: uri, Patience: longestCall, OnMessage: func(m caller.Message) {
		timeline.add(m.Time, func(l *ladder) { l.message(caller.Caller, m) })
		if m.Status == 200 && m.Method == "INVITE" {
			patience.Reset(answeredTime)
		}
	}})
}
