package main

import (
	"os"

	"github.com/ims-mrf/mrf/internal/cli/backup"
	"github.com/ims-mrf/mrf/internal/cli/settings"
)

type backupCommand struct {
	File string `arg:"" help:"New file to write, or - for the standard output."`
	settings.StoreFlags
}

func (*backupCommand) Help() string {
	return `Can run beside a server. The file is the same for SQLite and PostgreSQL, and can be restored to either. It holds no prompts.

Examples:

    mrf backup --state ./state monday.backup
    sudo -u mrf mrf backup --config /etc/mrf/mrf.yaml - > monday.backup`
}

func (c *backupCommand) Run() error {
	state, err := c.Load()
	if err != nil {
		return err
	}
	return backup.Save(state, c.File, os.Stderr)
}

type restoreCommand struct {
	File string `arg:"" help:"File that mrf backup wrote, or - for the standard input."`
	settings.StoreFlags
}

func (*restoreCommand) Help() string {
	return `Replaces every subscriber and every switch. Can run beside a server, whose calls see the old subscribers until all the new ones are there. A damaged file changes nothing.

Examples:

    mrf restore --state ./state monday.backup
    sudo -u mrf mrf restore --config /etc/mrf/mrf.yaml - < monday.backup`
}

func (c *restoreCommand) Run() error {
	state, err := c.Load()
	if err != nil {
		return err
	}
	return backup.Restore(state, c.File, os.Stderr)
}
