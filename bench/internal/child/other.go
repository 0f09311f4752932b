package child

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
)

// StartOther runs a server that is not mrf. The command is told where to listen, and the server
// is ready once it gives any answer to OPTIONS.
func StartOther(ctx context.Context, host testbed.Host, command func(listen netip.AddrPort) []string) (*Server, error) {
	addr, err := host.FreeAddr()
	if err != nil {
		return nil, err
	}
	words := command(addr)
	if len(words) == 0 {
		return nil, errors.New("the server's command is empty")
	}
	s, err := newServer(host)
	if err != nil {
		return nil, err
	}
	if _, err := s.launch(words); err != nil {
		return nil, s.abandon(err)
	}
	s.Addr = addr.String()
	if err := s.awaitSIP(ctx, addr); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

func (s *Server) awaitSIP(ctx context.Context, addr netip.AddrPort) error {
	const interval = 50 * time.Millisecond
	conn, err := s.host.Listen()
	if err != nil {
		return err
	}
	defer conn.Close()
	request := fmt.Appendf(nil, "OPTIONS sip:%[1]s SIP/2.0\r\nVia: SIP/2.0/UDP %[2]s;branch=z9hG4bKready\r\nMax-Forwards: 70\r\n"+
		"From: <sip:%[2]s>;tag=ready\r\nTo: <sip:%[1]s>\r\nCall-ID: ready\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n", addr, conn.LocalAddr())
	for end := time.Now().Add(startTime); time.Now().Before(end); {
		_, err := conn.WriteToUDPAddrPort(request, addr)
		if err = errors.Join(err, conn.SetReadDeadline(time.Now().Add(interval)), ctx.Err(), s.Err()); err != nil {
			return err
		}
		if _, err := conn.Read(make([]byte, 2048)); err == nil {
			return nil
		}
	}
	return errNotListening
}
