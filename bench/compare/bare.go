package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/netip"
	"path/filepath"
	"strings"

	"github.com/ims-mrf/mrf/bench/internal/child"
	"github.com/ims-mrf/mrf/bench/internal/sink"
)

// bareWith does what bench.Run does, with pipes in place of SIP.
func bareWith(args ...string) runner {
	return func(ctx context.Context, dir string, l load) (f figures, err error) {
		callers, err := openPhones(l, sink.Config{Streams: l.streams, SendBack: l.sendBack})
		if err != nil {
			return f, err
		}
		defer callers.close()
		var destinations strings.Builder
		for i := range l.streams {
			fmt.Fprintln(&destinations, callers.Addr(i))
		}
		cmd := child.Command(ctx, filepath.Join(dir, "bare"), args...)
		cmd.Stdin = strings.NewReader(destinations.String())
		sources, err := cmd.StdoutPipe()
		if err != nil {
			return f, err
		}
		err = while(ctx, callers.bed.Server, cmd, func(ctx context.Context) error {
			if err := expect(callers.Sink, sources, l.streams); err != nil {
				return err
			}
			f, err = callers.measure(ctx, cmd.Process.Pid, l.duration)
			return err
		})
		return f, err
	}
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
