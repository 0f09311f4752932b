// Package loadtest is the command "mrf bench".
package loadtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"

	"github.com/ims-mrf/mrf/bench"
	"github.com/ims-mrf/mrf/internal/cli/interrupt"
)

// Flags is the command line.
type Flags struct {
	Target      string   `group:"Server" placeholder:"URI" help:"SIP server to load. Default: one of its own, on loopback."`
	PID         int      `group:"Server" name:"pid" placeholder:"N" help:"The target's process, for its CPU and memory."`
	RTPBackend  string   `group:"Server" name:"rtp-backend" placeholder:"NAME" help:"How its own server sends RTP: auto, io_uring, send, net, shared_port or xdp."`
	PortPerCall bool     `group:"Server" help:"Receive each call on its own port, for a target whose RTP does not come from where its SDP says."`
	Wire        bool     `group:"Server" help:"Put its own server and the callers in two network namespaces, where the generator costs little. Needs Linux and root."`
	ServeFlags  []string `arg:"" optional:"" help:"After --, flags for its own server."`

	Flow     bench.Flow    `group:"Load" placeholder:"NAME" help:"announcement, ringback, forwarded, srtp or anchor. Default: announcement."`
	Streams  int           `group:"Load" placeholder:"N" help:"Calls to hold. Default: 1000, or none if --rate is given."`
	Rate     int           `group:"Load" placeholder:"N" help:"Calls to place a second; without --streams, short calls throughout. Default: 1000."`
	Churn    int           `group:"Load" placeholder:"N" help:"Short calls a second beside the held ones."`
	Hold     time.Duration `group:"Load" placeholder:"TIME" help:"How long a short call lasts. Default: 0s, or 200ms with --churn."`
	Duration time.Duration `group:"Load" placeholder:"TIME" help:"How long to measure. Default: 10s."`
	SendBack bool          `group:"Load" help:"Have each held call send 50 RTP packets a second."`

	FindMax  bench.Quantity `group:"Bounds" placeholder:"WHAT" help:"Search for the most streams, or the highest rate, within the bounds: streams or rate."`
	MaxLoss  *float64       `group:"Bounds" placeholder:"PERCENT" help:"Packets that may be missing. Default: 1, or 0 with --find-max."`
	MaxGap   time.Duration  `group:"Bounds" placeholder:"TIME" help:"Gap error allowed at p99. Default: 20ms, or 2ms with --find-max."`
	MaxDelay time.Duration  `group:"Bounds" placeholder:"TIME" help:"One-way delay of anchored calls allowed at p99. Default: 5ms."`

	Label string `group:"Output" placeholder:"TEXT" help:"Name of the run in the report."`
	JSON  string `group:"Output" name:"json" placeholder:"FILE" help:"Write the report as JSON; - is standard output, in place of the table."`
	SVG   string `group:"Output" name:"svg" placeholder:"FILE" help:"Draw the report as a chart."`
	Quiet bool   `group:"Output" short:"q" help:"Show no progress."`
}

// Run loads the server until it is done or interrupted, and writes the reports.
func Run(flags Flags, stdout, stderr io.Writer) error {
	// Found out now, and not after the run.
	for _, path := range []string{flags.JSON, flags.SVG} {
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return fmt.Errorf("cannot write %s: %w", path, err)
		}
	}
	ctx, stop := interrupt.Context()
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process
	// The generator's collections take cores from the server that it measures.
	debug.SetGCPercent(400)

	report, err := bench.Run(ctx, flags.options(stderr))
	if err != nil {
		return err
	}
	if flags.JSON != "-" && flags.SVG != "-" {
		err = report.WriteTable(stdout)
	}
	err = errors.Join(err, writeTo(flags.JSON, stdout, report.WriteJSON), writeTo(flags.SVG, stdout, func(w io.Writer) error { return bench.WriteSVG(w, report) }))
	if err == nil && !report.Passed() {
		err = errors.New("a bound was missed")
	}
	return err
}

func (f Flags) options(progress io.Writer) bench.Options {
	options := bench.Options{
		Label: f.Label, Target: f.Target, PID: f.PID, ServeArgs: f.ServeFlags, PortPerCall: f.PortPerCall, Wire: f.Wire,
		Flow: f.Flow, Streams: f.Streams, Rate: f.Rate, Churn: f.Churn, Hold: f.Hold, Duration: f.Duration, SendBack: f.SendBack,
		FindMax: f.FindMax, MaxLoss: f.MaxLoss, MaxGap: f.MaxGap, MaxDelay: f.MaxDelay,
	}
	if f.RTPBackend != "" {
		options.ServeArgs = append(options.ServeArgs, "--rtp-backend="+f.RTPBackend)
	}
	if !f.Quiet {
		options.Progress = progress
	}
	return options
}

// writeTo takes "-" for stdout, and "" for nowhere.
func writeTo(path string, stdout io.Writer, write func(io.Writer) error) error {
	switch path {
	case "":
		return nil
	case "-":
		return write(stdout)
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
