package main

import (
	"os"

	"github.com/ims-mrf/mrf/internal/cli/check"
	"github.com/ims-mrf/mrf/internal/cli/settings"
)

type checkCommand struct {
	check.Options
	settings.Flags
}

func (*checkCommand) Help() string {
	return `Takes the same settings as serve, and can run beside a server. Lists each prompt file with its format, length, level and codecs, and each refused file with the reason. Warns of rules that cannot do what they say. The exit status is 1 if a server would not start here, a file is refused, or a rule names a prompt that does not exist.

Examples:

    mrf check --prompts ./sounds
    mrf check --config mrf.yaml
    mrf check --builtins
    mrf check --warm --prompts ./sounds --state ./state`
}

func (c *checkCommand) Run() error {
	cfg, err := c.Load()
	if err != nil {
		return err
	}
	return check.Run(cfg, c.Options, os.Stdout)
}
