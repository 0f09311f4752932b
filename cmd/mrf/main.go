// Command mrf is a media resource function for IMS and SIP networks.
package main

import (
	"fmt"
	"os"
	"runtime"

	"github.com/alecthomas/kong"

	"github.com/ims-mrf/mrf/internal/version"
)

type commandLine struct {
	Version kong.VersionFlag `help:"Print the version."`

	Serve       serveCommand       `cmd:"" help:"Run the server."`
	Call        callCommand        `cmd:"" help:"Place a test call, and show what was said and heard."`
	Demo        demoCommand        `cmd:"" help:"Show a forwarded call from end to end, with no set-up."`
	Check       checkCommand       `cmd:"" help:"Validate the configuration and the prompts without serving."`
	Resolve     resolveCommand     `cmd:"" help:"Show where a call to a number or a URI would go, step by step."`
	Subscribers subscribersCommand `cmd:"" help:"List, change, import and export a running server's subscribers."`
	Backup      backupCommand      `cmd:"" help:"Copy the subscribers and switches to a file."`
	Restore     restoreCommand     `cmd:"" help:"Replace the subscribers and switches with those of a backup."`
	Bench       benchCommand       `cmd:"" help:"Load a server with calls, and measure delivery, pacing and cost."`
}

const description = `A media resource function for IMS and SIP networks: it plays announcements and ringback to callers.

Start the server, then call it from another terminal:

    mrf serve
    mrf call 'sip:rbt@127.0.0.1;guidance=transfer' --for 8s --save heard.wav`

func main() {
	parser := kong.Must(&commandLine{},
		kong.Name("mrf"),
		kong.Description(description),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.Vars{"version": fmt.Sprintf("mrf %s (%s %s/%s)", version.String(), runtime.Version(), runtime.GOOS, runtime.GOARCH)},
	)
	args := os.Args[1:]
	if len(args) == 0 {
		args = []string{"--help"}
	}
	command, err := parser.Parse(args)
	parser.FatalIfErrorf(err)
	parser.FatalIfErrorf(command.Run())
}
