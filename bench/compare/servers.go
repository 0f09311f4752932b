package main

import (
	"bytes"
	"context"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ims-mrf/mrf/bench"
)

func mrfWith(flow bench.Flow, backend string) runner {
	return func(ctx context.Context, dir string, l load) (figures, error) {
		return l.call(ctx, bench.Options{Flow: flow, Program: filepath.Join(dir, "mrf"), ServeArgs: []string{"--rtp-backend", backend}})
	}
}

// baseline is another build of mrf, such as the last release.
func baseline(program string, flow bench.Flow) contender {
	if flow != bench.Ringback {
		flow = bench.Announcement
	}
	return contender{key: "baseline", name: "baseline", run: func(ctx context.Context, _ string, l load) (figures, error) {
		return l.call(ctx, bench.Options{Flow: flow, Program: program})
	}}
}

func runDiago(ctx context.Context, dir string, l load) (figures, error) {
	// Nobody encodes while playing, so silence costs what speech does.
	prompt := filepath.Join(dir, "silence.ulaw")
	if err := os.WriteFile(prompt, bytes.Repeat([]byte{0xff}, 3*8000), 0o600); err != nil {
		return figures{}, err
	}
	return l.call(ctx, bench.Options{Command: func(listen netip.AddrPort) []string {
		return []string{filepath.Join(dir, "diago"), "-sip", listen.String(), "-prompt", prompt, "-first-rtp-port", "10000", "-last-rtp-port", "59999"}
	}})
}

// call puts the load on a SIP server. A held call that failed shows as packets not delivered.
func (l load) call(ctx context.Context, o bench.Options) (figures, error) {
	o.Streams, o.Rate, o.Duration, o.SendBack, o.Wire = l.streams, l.rate, l.duration, l.sendBack, l.wire
	r, err := bench.Run(ctx, o)
	if err != nil {
		return figures{}, err
	}
	notes := slices.Concat(r.Missed, r.Limits)
	if r.Server == nil {
		return figures{}, errors.New("nothing to measure: " + strings.Join(notes, "; "))
	}
	f := figures{CPU: r.Server.CPUPercent, Receive: r.Server.ReceiveCPUPercent, Machine: r.Host.BusyPercent, Generator: r.Host.GeneratorCPUPercent, Notes: notes, passed: r.Passed()}
	if r.Packets == nil {
		f.CPUPerCall, f.Memory = r.Server.CPUMillisPerCall, float64(r.Server.BytesPerEndedCall)/1e3
		f.PerSecond, f.SetupP99 = r.Calls.PerSecond, r.Calls.Setup.P99
		f.Failed, f.Retransmissions = float64(r.Calls.Failed), float64(r.Calls.Retransmissions)
		return f, nil
	}
	f.Delivered, f.Wrong = percent(r.Packets.Delivered, r.Packets.Expected), r.Packets.Wrong+r.Packets.Damaged
	f.GapP99, f.Memory = r.Packets.GapError.P99, float64(r.Server.BytesPerCall)/1e3
	if delay := r.Packets.Delay; delay != nil {
		f.DelayP50, f.DelayP99 = delay.P50, delay.P99
	}
	return f, nil
}
