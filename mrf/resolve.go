package mrf

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
)

// Resolve writes where a call to a number or a URI would go: its rule, each DNS record, and
// the servers to try. It places no call, and fails if the call would find no way onward.
// The text is for people, and its form may change.
func Resolve(ctx context.Context, cfg *config.Config, called string, out io.Writer) error {
	cfg, err := cfg.Complete()
	if err != nil {
		return err
	}
	lookUps := nexthop.Config{DNS: cfg.DNS, ENUM: cfg.ENUM, Trace: func(step, text string) { fmt.Fprintf(out, "%-7s %s\n", step, text) }}
	for _, listener := range cfg.SIP.Listen {
		lookUps.Listening = append(lookUps.Listening, transport.Endpoint{Protocol: transport.Protocol(strings.ToUpper(string(listener.Transport))), Addr: listener.Address})
	}
	return switchboard.Explain(ctx, cfg, lookUps, called)
}
