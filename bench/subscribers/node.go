package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/child"
	"github.com/ims-mrf/mrf/bench/internal/sink"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/mrf/caller"
)

// patience bounds a wait that should take a moment.
const patience = 30 * time.Second

// The limits on load are lifted, since the callers and the database share the server's cores.
const config = `country: jp
sip: {listen: "udp://127.0.0.1:0", next_hop: "sip:%s"}
http: {listen: "127.0.0.1:0"}
calls: {max_load: 100, max_lateness: 1000h, max_early: 1000h}
prompts: {dir: %q}
state: %s
rules:
  - {match: {called: "%s*"}, ringback: {play: %s}}
  - subscriber: {invite: during-guidance}
`

// node is a running mrf, with a phone that calls it and a tap for what the phone hears.
type node struct {
	*child.Server
	// tookToStart is the time until /readyz first said 200.
	tookToStart time.Duration
	phone       *caller.Phone
	tap         *sink.Tap
}

// withNode runs a server for as long as the steps take. Servers of one name have one state folder.
func (b *bench) withNode(ctx context.Context, name string, steps ...func(context.Context, *node) error) (err error) {
	state := fmt.Sprintf("{dir: %q}", filepath.Join(b.dir, name))
	if b.database != "" {
		state = fmt.Sprintf("{dir: %q, database: %q}", filepath.Join(b.dir, name), b.database)
	}
	n, began := &node{}, time.Now()
	yaml := fmt.Sprintf(config, b.callee.Addr(), b.prompts(), state, plainPrefix, tune(0))
	if n.Server, err = child.Start(ctx, testbed.Loopback().Server, b.program, yaml, nil); err != nil {
		return err
	}
	defer n.Stop()
	if err := n.AwaitReady(ctx); err != nil {
		return err
	}
	n.tookToStart = time.Since(began)
	if n.tap, err = sink.OpenTap(); err != nil {
		return err
	}
	defer n.tap.Close()
	if n.phone, err = caller.Open(ctx, "sip:"+n.Addr); err != nil {
		return err
	}
	defer n.phone.Close()
	for _, step := range steps {
		if err := errors.Join(step(ctx, n), n.Err(), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (n *node) putProfile(ctx context.Context, number, profile string) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := n.Send(ctx, http.MethodPut, "/api/v1/subscribers/"+number, "application/json", []byte(profile))
	return err
}
