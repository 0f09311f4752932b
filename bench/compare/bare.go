package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/bench/internal/usage"
)

// runBare does what bench.Run does, with pipes in place of SIP.
func runBare(ctx context.Context, dir string, l load) (f figures, err error) {
	receiver, err := sink.Open(sink.Config{Streams: l.streams, SendBack: l.sendBack})
	if err != nil {
		return f, err
	}
	defer receiver.Close()
	var destinations strings.Builder
	for i := range l.streams {
		fmt.Fprintln(&destinations, receiver.Addr(i))
	}
	cmd := command(ctx, dir, "bare")
	cmd.Stdin = strings.NewReader(destinations.String())
	sources, err := cmd.StdoutPipe()
	if err != nil {
		return f, err
	}
	err = while(ctx, cmd, func(ctx context.Context) error {
		if err := expect(receiver, sources, l.streams); err != nil {
			return err
		}
		f, err = measure(ctx, receiver, cmd.Process.Pid, l.duration)
		return err
	})
	return f, err
}

func expect(receiver *sink.Sink, sources io.Reader, streams int) error {
	lines := bufio.NewScanner(sources)
	for i := range streams {
		if !lines.Scan() {
			return fmt.Errorf("only %d of %d streams started", i, streams)
		}
		source, err := netip.ParseAddrPort(lines.Text())
		if err != nil {
			return err
		}
		if err := receiver.Expect(i, sink.Media{Source: source}); err != nil {
			return err
		}
	}
	return nil
}

func measure(ctx context.Context, receiver *sink.Sink, pid int, duration time.Duration) (figures, error) {
	const warmUp = time.Second
	if err := sleep(ctx, min(warmUp, duration)); err != nil {
		return figures{}, err
	}
	receiver.Begin(duration)
	start := time.Now()
	opening, errOpening := usage.OfProcess(pid)
	if err := sleep(ctx, duration); err != nil {
		return figures{}, err
	}
	window := time.Since(start)
	closing, errClosing := usage.OfProcess(pid)
	media := receiver.End()
	f := figures{
		CPU:       percent(int64(closing.CPU-opening.CPU), int64(window)),
		Delivered: percent(media.Delivered, media.Expected),
		GapP99:    media.GapError.At(99).Seconds() * 1e3,
		Wrong:     media.Wrong,
	}
	if media.Dropped > 0 {
		f.Notes = []string{fmt.Sprintf("the generator: its sockets dropped %d packets", media.Dropped)}
	}
	return f, errors.Join(errOpening, errClosing)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
