package main

import (
	"context"
	"errors"

	"github.com/ims-mrf/mrf/bench/internal/sink"
)

// openConversations opens the callers' streams, and then the callees', as bench.Run does.
func openConversations(l load) (phones, error) {
	return openPhones(l, sink.Config{Streams: 2 * l.streams, Conversation: true})
}

// runDirect has the two ends of each call send to each other. Its delay is the generator's own
// and, on the wire, that of the server's kernel as a router.
func runDirect(ctx context.Context, _ string, l load) (figures, error) {
	phones, err := openConversations(l)
	if err != nil {
		return figures{}, err
	}
	defer phones.close()
	if phones.Keying() != sink.ByAddress {
		return figures{}, errors.New("the streams have no addresses of their own")
	}
	if l.wire {
		if err := phones.bed.Hairpin(); err != nil {
			return figures{}, err
		}
	}
	for i := range 2 * l.streams {
		if err := phones.Expect(i, sink.Media{Source: phones.Addr((i + l.streams) % (2 * l.streams))}); err != nil {
			return figures{}, err
		}
	}
	return phones.measure(ctx, noProcess, l.duration)
}
