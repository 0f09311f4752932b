package main

import (
	"os"
	"time"

	"github.com/ims-mrf/mrf/internal/cli/serve"
	"github.com/ims-mrf/mrf/internal/cli/settings"
)

type serveCommand struct {
	settings.Flags
}

func (*serveCommand) Help() string {
	return `With no settings it serves the built-in prompts on loopback. Flags beat MRF_* variables (such as MRF_RTP_PORTS), which beat the file. The file is read again when it changes and on SIGHUP. SIGTERM lets calls finish, for up to calls.drain_timeout, and refuses new ones; emergency calls are still taken, and waited for. SIGINT or a second signal ends the calls at once.

Examples:

    mrf serve --prompts ./sounds --country jp
    mrf serve --sip udp://192.0.2.10:5060 --trusted 192.0.2.0/24
    mrf serve --config mrf.yaml`
}

func (c *serveCommand) Run() error {
	err := serve.Run(c.Sources(), os.Stdout, os.Stderr)
	if err != nil { // main prints it, which a full pipe would hold up for good
		time.AfterFunc(2*time.Second, func() { os.Exit(1) })
	}
	return err
}
