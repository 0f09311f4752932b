package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/targets"
	"github.com/ims-mrf/mrf/rtpengine"
)

const (
	coldTarget = 300 * time.Millisecond
	warmTarget = 20 * time.Millisecond
	// openingPackets is the most that is heard of a song.
	openingPackets = 50
)

var codecs = []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA, rtpengine.G722, rtpengine.AMR, rtpengine.AMRWB, rtpengine.G729}

// track is a song that is called in one codec only, so that its first call finds nothing cached.
type track struct {
	song, label string
	codec       rtpengine.Codec
	// opening is what its first call heard. Silence that was put in while it waited would not come again.
	opening []byte
}

// measureFirstPackets begins as soon as a server with no cache is ready, while it examines the library.
func (b *bench) measureFirstPackets(ctx context.Context) error {
	folder := filepath.Join(b.library(), "music")
	defer os.RemoveAll(folder)
	formats, err := b.writeMusic(ctx, folder, len(codecs))
	if err != nil {
		return err
	}
	var tracks []*track
	for _, format := range formats {
		for n, codec := range codecs {
			tracks = append(tracks, &track{song: fmt.Sprintf("music/%s-%d", format, n), label: fmt.Sprint(strings.ToUpper(format), " in ", codec), codec: codec})
		}
	}
	state, err := b.emptyState()
	if err != nil {
		return err
	}
	err = b.withPhones(ctx, b.library(), state, func(s *server, p *phones) error {
		for _, t := range tracks {
			took, err := b.call(ctx, p, t)
			if err != nil {
				b.table.Row("First packet, cold, "+t.label, err.Error(), coldTarget.String(), false)
				continue
			}
			b.table.Time("First packet, cold, "+t.label, took, coldTarget)
		}
		tracks = slices.DeleteFunc(tracks, func(t *track) bool { return t.opening == nil })
		s.settle(ctx, b.settle) // for the rest of each song to be encoded
		b.callAgain(ctx, p, tracks, "warm")
		return b.checkUnderruns(ctx, s, "cold and warm")
	})
	if err != nil {
		return err
	}
	return b.withPhones(ctx, b.library(), state, func(_ *server, p *phones) error {
		b.callAgain(ctx, p, tracks, "warm, after a restart")
		return ctx.Err()
	})
}

// callAgain adds a row which the slowest track decides.
func (b *bench) callAgain(ctx context.Context, p *phones, tracks []*track, when string) {
	var times []time.Duration
	var slowest string
	for _, t := range tracks {
		took, err := b.call(ctx, p, t)
		if err != nil {
			b.table.Row("First packet, "+when+", "+t.label, err.Error(), warmTarget.String(), false)
			continue
		}
		if times = append(times, took); took == slices.Max(times) {
			slowest = t.label
		}
	}
	if slices.Sort(times); times != nil {
		median, most := times[len(times)/2], times[len(times)-1]
		b.table.Row("First packet, "+when, fmt.Sprintf("median %s, at most %s (%s)", targets.Rounded(median), targets.Rounded(most), slowest), warmTarget.String(), most <= warmTarget)
	}
}

// call returns the time to the first packet.
func (b *bench) call(ctx context.Context, p *phones, t *track) (time.Duration, error) {
	var heard []byte
	c := &call{song: t.song, codec: t.codec, want: min(openingPackets, b.frames()), hear: func(_ int, payload []byte) { heard = append(heard, payload...) }}
	if err := p.play(ctx, 0, c); err != nil {
		return 0, err
	}
	// Once its end is known, the start of G.722 is encoded again to follow it.
	if t.opening != nil && t.codec != rtpengine.G722 && !bytes.Equal(heard, t.opening) {
		return 0, errors.New("the first call heard other audio than this one")
	}
	t.opening = heard
	return c.first, nil
}
