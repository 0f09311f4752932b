package main

import (
	"os"

	"github.com/ims-mrf/mrf/internal/serve"
	"github.com/ims-mrf/mrf/internal/settings"
)

type serveCommand struct {
	settings.Flags
}

func (*serveCommand) Help() string {
	return `With no settings it serves the built-in prompts on loopback. Flags beat MRF_* variables (such as MRF_RTP_PORTS), which beat the file. SIGINT or SIGTERM stops it.

Examples:

    mrf serve --prompts ./sounds --country jp
    mrf serve --sip udp://192.0.2.10:5060 --trusted 192.0.2.0/24
    mrf serve --config mrf.yaml`
}

func (c *serveCommand) Run() error {
	cfg, err := c.Load()
	if err != nil {
		return err
	}
	return serve.Run(cfg, os.Stdout, os.Stderr)
}
