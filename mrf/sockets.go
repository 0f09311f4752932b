package mrf

import (
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/certs"
	"github.com/ims-mrf/mrf/mrf/internal/connlimit"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/rtpengine"
)

var backends = map[config.Backend]rtpengine.Backend{
	config.BackendAuto:       rtpengine.BackendAuto,
	config.BackendIOUring:    rtpengine.BackendIOUring,
	config.BackendSend:       rtpengine.BackendSend,
	config.BackendNet:        rtpengine.BackendNet,
	config.BackendSharedPort: rtpengine.BackendSharedPort,
	config.BackendXDP:        rtpengine.BackendXDP,
}

// startEngine binds no port of rtp.ports: the first stream does.
func startEngine(rtp config.RTP, log *slog.Logger) (*rtpengine.Engine, error) {
	if rtp.Address.IsValid() {
		// Found out now, and not by every call.
		probe, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(rtp.Address, 0)))
		if err != nil {
			return nil, fmt.Errorf("rtp.address %s is not an address of this host: %w", rtp.Address, err)
		}
		probe.Close()
	}
	return rtpengine.New(rtpengine.Config{
		FirstPort: rtp.Ports.First, LastPort: rtp.Ports.Last, Backend: backends[rtp.Backend], Shards: rtp.Shards, DSCP: rtp.DSCP.Code(), Logger: log,
	})
}

// mediaAddresses are those that streams are opened on.
func mediaAddresses(cfg *config.Config) (addresses []netip.Addr) {
	if cfg.RTP.Address.IsValid() {
		return []netip.Addr{cfg.RTP.Address}
	}
	for _, listener := range cfg.SIP.Listen {
		addresses = append(addresses, listener.Address.Addr())
	}
	return addresses
}

func listenSIP(sip config.SIP, certificates *certs.Store, connections *connlimit.Share, log *slog.Logger) (*transport.Transport, error) {
	return transport.Listen(transport.Config{
		Listen:       endpointsOf(sip.Listen),
		Log:          log,
		Certificates: certificates,
		Connections:  connections,
		Advertise:    sip.Advertise,
		DSCP:         sip.DSCP.Code(),
	})
}

func endpointsOf(listeners []config.Listener) (endpoints []transport.Endpoint) {
	for _, listener := range listeners {
		endpoints = append(endpoints, transport.Endpoint{Protocol: transport.Protocol(strings.ToUpper(string(listener.Transport))), Addr: listener.Address})
	}
	return endpoints
}

func listenHTTP(address netip.AddrPort) (*net.TCPListener, error) {
	// With plain "tcp", 0.0.0.0 would open the port to IPv6 as well.
	network := "tcp6"
	if address.Addr().Is4() {
		network = "tcp4"
	}
	listener, err := net.ListenTCP(network, net.TCPAddrFromAddrPort(address))
	if err != nil {
		return nil, fmt.Errorf("HTTP on %s: %w", address, err)
	}
	return listener, nil
}
