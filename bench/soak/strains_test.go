package soak

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/load"
	"github.com/ims-mrf/mrf/bench/internal/ringer"
	"github.com/ims-mrf/mrf/bench/internal/song"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/rtpengine"
)

var (
	strainNames   = flag.String("strain", "", "add these in turn, at the full rate: all, or a `list` of none, copy, reload, long and short")
	longCapacity  = flag.Int("capacity.long", 600, "calls of 8 s that the server can take in a second")
	shortCapacity = flag.Int("capacity.short", 4000, "calls of 0.1 s that the server can take in a second")
)

const (
	// strainTime is the least that a strain lasts.
	strainTime = 12 * time.Second
	// recovery is how long after a surge's last call the server may go on refusing others.
	recovery      = 5 * time.Second
	surgeFactor   = 5
	emergencyRate = 10
	// partingCalls begin before a strain, and hang up during it.
	partingCalls = 40
	bulkSongs    = 20
	bulkRules    = 100_000
)

// The prompts of a surge's calls.
var longNotice, shortNotice = &prompt{name: "surge/long", id: 7, frames: 400}, &prompt{name: "surge/short", id: 8, frames: 5}

// strain is something that must not disturb a call that plays. It returns what it did.
type strain struct {
	name  string
	apply func(*operator, context.Context) (string, error)
}

var strains = []strain{
	{"none", func(*operator, context.Context) (string, error) { return "the usual calls and changes", nil }},
	{"copy", (*operator).copySongs},
	{"reload", (*operator).reloadMany},
	{"long", func(o *operator, ctx context.Context) (string, error) { return o.surge(ctx, longNotice, *longCapacity) }},
	{"short", func(o *operator, ctx context.Context) (string, error) {
		return o.surge(ctx, shortNotice, *shortCapacity)
	}},
}

func chosenStrains(t *testing.T) (chosen []strain) {
	if *strainNames == "all" {
		return strains
	}
	for name := range strings.FieldsFuncSeq(*strainNames, func(r rune) bool { return r == ',' }) {
		i := slices.IndexFunc(strains, func(s strain) bool { return s.name == name })
		if i < 0 {
			t.Fatalf("there is no strain %q", name)
		}
		chosen = append(chosen, strains[i])
	}
	return chosen
}

// strain applies each in turn: once, and then again until the run's length is over.
func (o *operator) strain(ctx context.Context, t *testing.T, f form) {
	tr := o.traffic
	for n, began := 0, time.Now(); ctx.Err() == nil && (n < len(f.strains) || time.Since(began) < f.length); n++ {
		var parting []*call
		for i := range partingCalls {
			parting = append(parting, tr.dial(longCall, i%5 == 0))
		}
		sleep.For(ctx, time.Second)
		var hangingUp sync.WaitGroup
		hangingUp.Go(func() {
			for _, c := range parting {
				sleep.For(ctx, strainTime/partingCalls)
				tr.hangUp(c)
			}
		})
		s := f.strains[n%len(f.strains)]
		did, err := s.apply(o, ctx)
		if err != nil {
			tr.faults.addf(failedChange, "%s: %v", s.name, err)
		}
		hangingUp.Wait()
		t.Logf("at %v, %s: %s\n%v", time.Since(began).Round(time.Second), s.name, did, tr.endPeriod())
	}
}

// surge offers several times the capacity in calls that play a prompt, and waits until they are over.
func (o *operator) surge(ctx context.Context, p *prompt, capacity int) (string, error) {
	callers := testbed.Loopback().Callers
	unread, err := callers.Listen()
	if err != nil {
		return "", err
	}
	defer unread.Close()
	conn, err := callers.Listen()
	if err != nil {
		return "", err
	}
	surge := ringer.OpenSurge(conn, netip.MustParseAddrPort(o.server.Addr), "sip:annc@"+o.server.Addr+";play="+p.name,
		netip.MustParseAddrPort(unread.LocalAddr().String()))
	defer surge.Close()

	rate, aftermath := surgeFactor*capacity, time.Duration(p.frames)*packetTime+recovery
	o.traffic.expectRefusals(strainTime + aftermath)
	offering, stop := context.WithTimeout(ctx, strainTime)
	defer stop()
	load.Pace(offering, rate*int(strainTime.Seconds()), rate, func(int) { surge.Offer() })
	sleep.For(ctx, aftermath)

	counts := surge.Counts()
	offered := float64(counts.Offered) / strainTime.Seconds()
	if offered < 0.95*float64(rate) {
		o.traffic.faults.addf(weakSurge, "%.0f calls a second, of %d", offered, rate)
	}
	return fmt.Sprintf("%.0f calls a second, which is %.1f times the capacity given and %.1f times those answered; %d answered, %d refused, %d shed",
		offered, offered/float64(capacity), float64(counts.Offered)/float64(counts.Answered),
		counts.Answered, counts.Refused, max(0, counts.Offered-counts.Answered-counts.Refused)), nil
}

var album = sync.OnceValue(func() song.Music { return song.Compose(4 * time.Minute) })

// copySongs puts new songs into the folder all at once, calls some of them, and takes them away.
func (o *operator) copySongs(ctx context.Context) (string, error) {
	const (
		songLength = 3 * time.Minute
		noticed    = 3 * time.Second // the server promises 2 s
	)
	folder := filepath.Join(o.settings.prompts, "songs")
	err := os.Mkdir(folder, 0o700)
	for n := range bulkSongs {
		o.songs++
		start := time.Duration(o.songs) * time.Millisecond
		err = errors.Join(err, album().Write(filepath.Join(folder, fmt.Sprint(n, ".wav")), start, songLength))
	}
	sleep.For(ctx, noticed)
	for n, codec := range []rtpengine.Codec{rtpengine.PCMU, rtpengine.PCMA, rtpengine.G722} {
		o.traffic.dial(&kind{
			name: "copied song", user: "annc", params: fmt.Sprint(";play=songs/", n), codec: codec,
			baseline: &baseline{step: frameSize}, hangUpAfter: 250, answered: true, end: weHangUp,
		}, false)
	}
	sleep.For(ctx, strainTime-noticed)
	return fmt.Sprintf("%d songs of %v", bulkSongs, songLength), errors.Join(err, os.RemoveAll(folder))
}

// reloadMany has large configurations read: each when it has changed, and again unchanged at SIGHUP.
func (o *operator) reloadMany(context.Context) (string, error) {
	const editions = 3
	var err error
	for range editions {
		err = errors.Join(err, o.reconfigureWith(bulkRules))
	}
	return fmt.Sprintf("%d configurations of %d rules", editions, bulkRules), errors.Join(err, o.reconfigure())
}
