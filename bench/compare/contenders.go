package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/bench"
)

// load is what every contender must carry.
type load struct {
	streams  int // none in a run of short calls
	rate     int // calls placed a second
	duration time.Duration
	sendBack bool
	wire     bool
}

// runner starts a fresh process, from the programs in dir if it is ours to build, and measures it.
type runner func(ctx context.Context, dir string, l load) (figures, error)

type contender struct {
	key, name string
	source    string // the folder of the program to build, if any
	run       runner
	needs     []need
}

// need is what a contender asks of a load.
type need struct {
	what  string
	isMet func(load) bool
}

var (
	theWire = need{"--wire", func(l load) bool { return l.wire }}
	streams = need{"--streams, as it has no SIP", func(l load) bool { return l.streams > 0 }}
)

const (
	mrfSource   = "cmd/mrf"
	bareSource  = "rtpengine/internal/bare"
	diagoSource = "bench/diago"
)

// contests lists the contenders of each flow. The first is the one that ratios refer to.
var contests = map[bench.Flow][]contender{
	bench.Announcement: append(backEnds(bench.Announcement, "xdp", "io_uring", "send", "net", "shared_port"),
		contender{"diago", "diago", diagoSource, runDiago, nil},
		contender{"bare", "bare io_uring", bareSource, bareWith(), []need{streams}},
		contender{"bare_xdp", "bare AF_XDP", bareSource, bareWith("-xdp"), []need{streams, theWire}},
	),
	bench.Ringback: backEnds(bench.Ringback, "xdp", "io_uring"),
	bench.SRTP: {
		{"rtp", "mrf, RTP", mrfSource, mrfWith(bench.Announcement, "auto"), nil},
		{"srtp", "mrf, SRTP", mrfSource, mrfWith(bench.SRTP, "auto"), nil},
		{"xdp_rtp", "mrf, xdp, RTP", mrfSource, mrfWith(bench.Announcement, "xdp"), []need{theWire}},
		{"xdp_srtp", "mrf, xdp, SRTP", mrfSource, mrfWith(bench.SRTP, "xdp"), []need{theWire}},
	},
	bench.Anchor: append(backEnds(bench.Anchor, "xdp", "io_uring", "send", "shared_port"),
		contender{"rtpengine", "rtpengine", "", rtpengineWith(), []need{streams}},
		contender{"rtpengine_1", "rtpengine, one thread", "", rtpengineWith("--num-threads=1"), []need{streams}},
		contender{"none", "no relay", "", runDirect, []need{streams}},
	),
}

func backEnds(flow bench.Flow, names ...string) (contenders []contender) {
	for _, name := range names {
		c := contender{key: name, name: "mrf, " + name, source: mrfSource, run: mrfWith(flow, name)}
		switch name {
		case "xdp":
			c.needs = []need{theWire}
		case "shared_port":
			c.name = "mrf, shared port"
		}
		contenders = append(contenders, c)
	}
	return contenders
}

// choose returns the contenders that o names, in that order, or else all that suit its load.
func choose(o options) (chosen []contender, err error) {
	all, known := contests[o.flow]
	switch {
	case !known:
		return nil, fmt.Errorf("flow %q: want announcement, ringback, srtp or anchor", o.flow)
	case o.baseline != "" && o.flow == bench.Anchor:
		return nil, errors.New("a baseline plays announcements or ringback, so it cannot be compared with anchored calls")
	case o.baseline != "":
		all = append(slices.Clip(all), baseline(o.baseline, o.flow))
	}
	if o.only == "" {
		return slices.DeleteFunc(slices.Clone(all), func(c contender) bool { return c.check(o.load) != nil }), nil
	}
	var keys []string
	for _, c := range all {
		keys = append(keys, c.key)
	}
	for key := range strings.SplitSeq(o.only, ",") {
		i := slices.Index(keys, strings.TrimSpace(key))
		if i < 0 {
			return nil, fmt.Errorf("no contender %q: want some of %s", key, strings.Join(keys, ", "))
		}
		if err := all[i].check(o.load); err != nil {
			return nil, err
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}

func (c contender) check(l load) error {
	for _, n := range c.needs {
		if !n.isMet(l) {
			return fmt.Errorf("%s needs %s", c.key, n.what)
		}
	}
	return nil
}
