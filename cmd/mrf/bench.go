package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/ims-mrf/mrf/bench"
)

type benchCommand struct {
	Target      string   `group:"Server" placeholder:"URI" help:"SIP server to load. Default: one of its own, on loopback."`
	PID         int      `group:"Server" name:"pid" placeholder:"N" help:"The target's process, for its CPU and memory."`
	RTPBackend  string   `group:"Server" name:"rtp-backend" placeholder:"NAME" help:"How its own server sends RTP: auto, io_uring, send, net or shared_port."`
	PortPerCall bool     `group:"Server" help:"Receive each call on its own port, for a target whose RTP does not come from where its SDP says."`
	ServeFlags  []string `arg:"" optional:"" help:"After --, flags for its own server."`

	Flow     bench.Flow    `group:"Load" placeholder:"NAME" help:"announcement, ringback or forwarded. Default: announcement."`
	Streams  int           `group:"Load" placeholder:"N" help:"Calls to hold. Default: 1000, or none if --rate is given."`
	Rate     int           `group:"Load" placeholder:"N" help:"Calls to place a second; without --streams, short calls throughout. Default: 1000."`
	Churn    int           `group:"Load" placeholder:"N" help:"Short calls a second beside the held ones."`
	Hold     time.Duration `group:"Load" placeholder:"TIME" help:"How long a short call lasts. Default: 0s, or 200ms with --churn."`
	Duration time.Duration `group:"Load" placeholder:"TIME" help:"How long to measure. Default: 10s."`
	SendBack bool          `group:"Load" help:"Have each held call send 50 RTP packets a second."`

	FindMax bench.Quantity `group:"Bounds" placeholder:"WHAT" help:"Search for the most streams, or the highest rate, within the bounds: streams or rate."`
	MaxLoss *float64       `group:"Bounds" placeholder:"PERCENT" help:"Packets that may be missing. Default: 1, or 0 with --find-max."`
	MaxGap  time.Duration  `group:"Bounds" placeholder:"TIME" help:"Gap error allowed at p99. Default: 20ms, or 2ms with --find-max."`

	Label string `group:"Output" placeholder:"TEXT" help:"Name of the run in the report."`
	JSON  string `group:"Output" name:"json" placeholder:"FILE" help:"Write the report as JSON; - is standard output, in place of the table."`
	SVG   string `group:"Output" name:"svg" placeholder:"FILE" help:"Draw the report as a chart."`
	Quiet bool   `group:"Output" short:"q" help:"Show no progress."`
}

func (*benchCommand) Help() string {
	return `Makes real SIP calls, receives their RTP, and reports delivery, pacing, CPU and memory. With no flags it starts a server as a separate process, and takes about 15 s. The exit status is 1 if a call failed or a bound was missed.

Examples:

    mrf bench --streams 2000 --churn 500 --svg run.svg
    mrf bench --flow ringback --rate 3000
    mrf bench --find-max streams -- --rtp-backend send
    mrf bench --target sip:127.0.0.1:5060 --pid 4242`
}

func (c *benchCommand) Run() error {
	// Found out now, and not after the run.
	for _, path := range []string{c.JSON, c.SVG} {
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return fmt.Errorf("cannot write %s: %w", path, err)
		}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	// The generator's collections take cores from the server that it measures.
	debug.SetGCPercent(400)

	report, err := bench.Run(ctx, c.options())
	if err != nil {
		return err
	}
	if c.JSON != "-" && c.SVG != "-" {
		err = report.WriteTable(os.Stdout)
	}
	err = errors.Join(err, writeTo(c.JSON, report.WriteJSON), writeTo(c.SVG, func(w io.Writer) error { return bench.WriteSVG(w, report) }))
	if err == nil && !report.Passed() {
		err = errors.New("a bound was missed")
	}
	return err
}

func (c *benchCommand) options() bench.Options {
	options := bench.Options{
		Label: c.Label, Target: c.Target, PID: c.PID, ServeArgs: c.ServeFlags, PortPerCall: c.PortPerCall,
		Flow: c.Flow, Streams: c.Streams, Rate: c.Rate, Churn: c.Churn, Hold: c.Hold, Duration: c.Duration, SendBack: c.SendBack,
		FindMax: c.FindMax, MaxLoss: c.MaxLoss, MaxGap: c.MaxGap,
	}
	if c.RTPBackend != "" {
		options.ServeArgs = append(options.ServeArgs, "--rtp-backend="+c.RTPBackend)
	}
	if !c.Quiet {
		options.Progress = os.Stderr
	}
	return options
}

func writeTo(path string, write func(io.Writer) error) error {
	switch path {
	case "":
		return nil
	case "-":
		return write(os.Stdout)
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
