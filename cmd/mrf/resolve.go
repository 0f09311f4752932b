package main

import (
	"context"
	"os"

	"github.com/ims-mrf/mrf/internal/cli/settings"
	"github.com/ims-mrf/mrf/mrf"
)

type resolveCommand struct {
	Called string   `arg:"" name:"number-or-uri" help:"What is dialled: a number, or a sip, sips or tel URI."`
	From   string   `placeholder:"NUMBER-OR-URI" help:"Who calls."`
	Header []string `short:"H" sep:"none" placeholder:"'Name: value'" help:"A header of the INVITE, such as a Route. May be repeated."`
	settings.Flags
}

func (*resolveCommand) Help() string {
	return `Takes the same settings as serve, and asks DNS but places no call. Shows the rule that would take the call, each ENUM, NAPTR, SRV and address record, and the servers in the order in which they would be tried. The exit status is 1 if the call would find no way onward.

Examples:

    mrf resolve --config mrf.yaml 03-1111-1111
    mrf resolve --config mrf.yaml 112 --from 090-1111-2222 -H 'P-Visited-Network-ID: example.net'
    mrf resolve 'sip:alice@example.com;transport=tcp'`
}

func (c *resolveCommand) Run() error {
	cfg, err := c.Load()
	if err != nil {
		return err
	}
	return mrf.ResolveInvite(context.Background(), cfg, mrf.Invite{Called: c.Called, From: c.From, Headers: c.Header}, os.Stdout)
}
