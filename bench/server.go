package bench

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/child"
	"github.com/ims-mrf/mrf/bench/internal/ringer"
	"github.com/ims-mrf/mrf/bench/internal/testbed"
	"github.com/ims-mrf/mrf/bench/internal/usage"
	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/sleep"
	"github.com/ims-mrf/mrf/mrf/caller"
)

// ownConfig lifts the limits that a long or large run would meet.
func ownConfig(bed *testbed.Bed) string {
	port, ports := 0, "10000-59999"
	if bed.IsWire() { // where all ports are the server's
		port, ports = 5060, "6000-65535"
	}
	return fmt.Sprintf(`sip: {listen: "udp://%s:%d", trusted: [%s/32]}
http: {listen: "off"}
rtp: {ports: %s}
calls: {max_active: 1000000, max_load: 100, max_lateness: 1000h, reserve: 1, max_early: 1000h, max_duration: 1000h}
`, bed.Server.Addr, port, bed.Callers.Addr, ports)
}

// The actions that put a call through to a callee's address.
const (
	forwarding = `forward: {to: "sip:callee@%s", invite: during-guidance}`
	anchoring  = `translate: {to: "sip:callee@%s", media: anchor}`
)

// server is what a run calls.
type server struct {
	bed               *testbed.Bed
	heldURI, shortURI string
	pid               int // zero if unknown
	own               *child.Server
	callees           []*caller.Answerer
	calleeMedia       calleeMedia
}

func reach(ctx context.Context, o Options) (*server, error) {
	bed, err := testbed.Open(o.Wire)
	if err != nil {
		return nil, err
	}
	s := &server{bed: bed, pid: o.PID}
	if o.Target == "" {
		if err := s.start(ctx, o); err != nil {
			s.close()
			return nil, err
		}
		return s, nil
	}
	if o.PID != 0 {
		if _, err := usage.OfProcess(o.PID); err != nil {
			return nil, err
		}
	}
	s.heldURI = o.Target
	if host, isSIP := strings.CutPrefix(o.Target, "sip:"); isSIP && !strings.Contains(host, "@") {
		if o.Flow == Forwarded {
			return nil, errors.New("the forwarded flow needs a target with the number that is forwarded, such as sip:+15550100@host")
		}
		s.heldURI = serviceURI(o.Flow, host)
	}
	s.shortURI = s.heldURI
	return s, nil
}

func serviceURI(flow Flow, host string) string {
	if flow == Ringback {
		return "sip:rbt@" + host
	}
	return "sip:annc@" + host + ";play=unavailable;repeat=forever"
}

func (s *server) start(ctx context.Context, o Options) (err error) {
	var rules string
	switch o.Flow {
	case Forwarded:
		rules, err = s.listen(o, forwarding, caller.Answering{Ring: 1000 * time.Hour}, caller.Answering{})
	case Anchor:
		rules, err = s.listen(o, anchoring, caller.Answering{Elsewhere: s.calleeMedia.held}, caller.Answering{Elsewhere: s.calleeMedia.short})
	}
	if err != nil {
		return err
	}
	if s.own, err = s.launch(ctx, o, rules); err != nil {
		return err
	}
	s.pid, s.heldURI, s.shortURI = s.own.PID(), serviceURI(o.Flow, s.own.Addr), serviceURI(o.Flow, s.own.Addr)
	if rules != "" {
		s.heldURI, s.shortURI = "sip:held@"+s.own.Addr, "sip:short@"+s.own.Addr
	}
	return nil
}

func (s *server) launch(ctx context.Context, o Options, rules string) (_ *child.Server, err error) {
	if o.Command != nil {
		return child.StartOther(ctx, s.bed.Server, o.Command)
	}
	if o.Program == "" {
		if o.Program, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	return child.Start(ctx, s.bed.Server, o.Program, ownConfig(s.bed)+rules, o.ServeArgs)
}

// listen starts the callees of held and of short calls, and returns the rules that lead to them.
func (s *server) listen(o Options, action string, held, short caller.Answering) (rules string, err error) {
	for _, how := range []caller.Answering{held, short} {
		how.MaxCalls = o.Streams + maxRate
		how.Addr, how.Trusted = netip.AddrPortFrom(s.bed.Callers.Addr, 0), []netip.Prefix{netip.PrefixFrom(s.bed.Server.Addr, 32)}
		callee, err := netns.Open(s.bed.Callers.Namespace, func() (*caller.Answerer, error) { return caller.Listen(how) })
		if err != nil {
			return "", err
		}
		s.callees = append(s.callees, callee)
	}
	return fmt.Sprintf("rules:\n- {match: {called: held}, "+action+"}\n- {match: {called: short}, "+action+"}\n", s.callees[0].Addr(), s.callees[1].Addr()), nil
}

// openRinger is for our own mrf only.
func (s *server) openRinger() (*ringer.Ringer, error) {
	addr, err := netip.ParseAddrPort(s.own.Addr)
	if err != nil {
		return nil, err
	}
	conn, err := s.bed.Callers.Listen()
	if err != nil {
		return nil, err
	}
	return ringer.Open(conn, addr, s.shortURI), nil
}

// settle waits, for a time at most, until our own server has done the work that follows its
// start. That is no cost of the calls.
func (s *server) settle(ctx context.Context, limit time.Duration) {
	const look, atRest = 100 * time.Millisecond, time.Millisecond
	if s.own == nil {
		return
	}
	var before time.Duration
	for end := time.Now().Add(limit); time.Now().Before(end); {
		now, err := usage.OfProcess(s.pid)
		if err != nil || now.CPU-before < atRest || !sleep.For(ctx, look) {
			return
		}
		before = now.CPU
	}
}

// err is not nil if our own server has ended.
func (s *server) err() error {
	if s.own == nil {
		return nil
	}
	return s.own.Err()
}

func (s *server) close() {
	if s.own != nil {
		s.own.Stop()
	}
	for _, callee := range s.callees {
		callee.Close()
	}
	s.bed.Close()
}

// descriptors returns zeros if they are unknown.
func (s *server) descriptors() (open, limit int) {
	if s.pid == 0 {
		return 0, 0
	}
	return usage.Descriptors(s.pid)
}
