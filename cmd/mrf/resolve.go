package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/internal/cli/settings"
	"github.com/ims-mrf/mrf/mrf"
)

type resolveCommand struct {
	Called string   `arg:"" name:"number-or-uri" help:"What is dialled: a number, or a sip, sips or tel URI."`
	From   string   `placeholder:"NUMBER-OR-URI" help:"Who calls."`
	Header []string `short:"H" sep:"none" placeholder:"'Name: value'" help:"A header of the INVITE, such as a Route. May be repeated."`
	At     moment   `placeholder:"TIME" help:"When the call arrives, for schedules: 2027-01-04T09:00+09:00, or without the offset by this host's clock. The default is now."`
	settings.Flags
}

// moment is a time in the form of RFC 3339, whose seconds and offset may be left out.
type moment time.Time

func (m *moment) UnmarshalText(text []byte) error {
	for _, layout := range [...]string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if at, err := time.ParseInLocation(layout, strings.Replace(string(text), " ", "T", 1), time.Local); err == nil {
			*m = moment(at)
			return nil
		}
	}
	return fmt.Errorf("got %q, expected a time such as 2027-01-04T09:00+09:00", text)
}

func (*resolveCommand) Help() string {
	return `Takes the same settings as serve, and asks DNS but places no call. Shows the rule that would take the call, each ENUM, NAPTR, SRV and address record, and the servers in the order in which they would be tried. The exit status is 1 if the call would find no way onward.

Examples:

    mrf resolve --config mrf.yaml 03-1111-1111
    mrf resolve --config mrf.yaml 112 --from 090-1111-2222 -H 'P-Visited-Network-ID: example.net'
    mrf resolve --config mrf.yaml 0120-111111 --at 2027-01-04T09:00+09:00
    mrf resolve 'sip:alice@example.com;transport=tcp'`
}

func (c *resolveCommand) Run() error {
	cfg, err := c.Load()
	if err != nil {
		return err
	}
	return mrf.ResolveInvite(context.Background(), cfg, mrf.Invite{Called: c.Called, From: c.From, Headers: c.Header, At: time.Time(c.At)}, os.Stdout)
}
