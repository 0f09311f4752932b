package main

import (
	"os"

	"github.com/ims-mrf/mrf/internal/cli/loadtest"
)

type benchCommand struct {
	loadtest.Flags
}

func (*benchCommand) Help() string {
	return `Makes real SIP calls, receives their RTP, and reports delivery, pacing, CPU and memory. With no flags it starts a server as a separate process, and takes about 15 s. The exit status is 1 if a call failed or a bound was missed.

Examples:

    mrf bench --streams 2000 --churn 500 --svg run.svg
    mrf bench --flow ringback --rate 3000
    mrf bench --flow anchor --streams 500
    mrf bench --find-max streams -- --rtp-backend send
    sudo mrf bench --wire --streams 5000 --send-back
    mrf bench --target sip:127.0.0.1:5060 --pid 4242`
}

func (c *benchCommand) Run() error {
	return loadtest.Run(c.Flags, os.Stdout, os.Stderr)
}
