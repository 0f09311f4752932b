package call

import (
	"log/slog"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/callinfo"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/route"
	"github.com/ims-mrf/mrf/mrf/internal/rules"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/prompts"
)

// Environment is what the calls of one configuration work with. It never changes.
type Environment struct {
	Config   *config.Config
	Numbers  number.Plan
	Routes   *route.Table
	Resolver *nexthop.Resolver
	// Switches gives those in force, which change without a reload.
	Switches func() rules.Switches

	Agent      *ua.Agent
	Listeners  []transport.Endpoint
	OpenStream media.Opener
	Prompts    *prompts.Library
	Calls      *callinfo.Registry
	Observer   callinfo.Observer
	Log        *slog.Logger
}

// RequestOf is an INVITE as it is to be routed now.
func (e *Environment) RequestOf(invite *transaction.Received) route.Request {
	req := route.RequestOf(invite)
	req.Time, req.Switches = time.Now(), e.Switches()
	return req
}

// Trusts reports whether a flow's peer is in our trust domain (RFC 3325).
func (e *Environment) Trusts(flow transport.Flow) bool {
	return transport.Networks(e.Config.SIP.Trusted).Contain(flow.Remote.Addr())
}
