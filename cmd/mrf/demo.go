package main

import (
	"os"

	"github.com/ims-mrf/mrf/internal/cli/demo"
	"github.com/ims-mrf/mrf/internal/cli/interrupt"
)

type demoCommand struct {
	demo.Flags
}

func (*demoCommand) Help() string {
	return `Starts a server, a caller and a callee on free loopback ports, and forwards one call. Prints the SIP ladder of all three, the filter criteria as they change, and what the caller heard. It takes about 10 s.

The exit status is 0 if the caller heard guidance, ringback and the callee, in that order.

Examples:

    mrf demo
    mrf demo --model gateway --country jp --save heard.wav`
}

func (c *demoCommand) Run() error {
	ctx, stop := interrupt.Context()
	defer stop()
	return demo.Run(ctx, c.Flags, os.Stdout)
}
