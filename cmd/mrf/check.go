package main

import (
	"os"

	"github.com/ims-mrf/mrf/internal/cli/check"
	"github.com/ims-mrf/mrf/internal/cli/settings"
)

type checkCommand struct {
	settings.Flags
}

func (*checkCommand) Help() string {
	return `Takes the same settings as serve, and binds none of their ports. Warns of those that would fail on this host. Lists each prompt with its format, length, level and codecs, and each refused file with the reason. Counts the rules. The exit status is 1 if anything is refused, or a rule names a prompt that does not exist.

Examples:

    mrf check --prompts ./sounds
    mrf check --config mrf.yaml`
}

func (c *checkCommand) Run() error {
	cfg, err := c.Load()
	if err != nil {
		return err
	}
	return check.Run(cfg, os.Stdout)
}
