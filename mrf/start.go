package mrf

import (
	"log/slog"
	"net/netip"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/version"
	"github.com/ims-mrf/mrf/mrf/internal/web"
)

// Start is [New] for a server that should be seen to be alive while its configuration and prompts
// load. Until it returns, /healthz gives 200 and /readyz 503 at httpAddr, which is the http.listen
// that load is expected to give. The server takes load's result as [Server.Adopt] does.
func Start(httpAddr netip.AddrPort, load func() (*config.Config, error), log *slog.Logger) (*Server, error) {
	log = orSilent(log)
	var standby *web.Standby
	starting := log.With("version", version.String())
	if httpAddr.IsValid() {
		// After a failure, bind tries again, and reports it in its turn.
		if listener, err := listenHTTP(httpAddr); err == nil {
			standby, starting = web.StandBy(listener), starting.With("http", listener.Addr().String())
		}
	}
	starting.Info("starting")

	cfg, err := load()
	if standby != nil && (err != nil || cfg.HTTP.Listen != httpAddr) {
		standby.Close()
		standby = nil
	}
	switch {
	case err != nil:
		return nil, err
	case standby == nil:
		return assemble(cfg, nil, log)
	}
	server, err := assemble(cfg, standby.Listener, log)
	if err != nil {
		standby.Close()
		return nil, err
	}
	standby.StepAside()
	return server, nil
}
