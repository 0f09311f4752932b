package rig

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// Node is a server that a test may stop and start again at the same address.
type Node struct {
	*Server
	args []string
}

// StartNode starts a server with a configuration and a prompt folder that others may share.
func StartNode(tb testing.TB, config, promptDir string, streams uint16) *Node {
	tb.Helper()
	s := &Server{
		SIP:       netip.AddrPortFrom(IPv4, FreePorts(tb, IPv4, 1)),
		HTTP:      netip.AddrPortFrom(IPv4, FreePorts(tb, IPv4, 1)),
		FirstRTP:  FreePorts(tb, IPv4, 2*streams),
		PromptDir: promptDir,
	}
	s.LastRTP = s.FirstRTP + 2*streams - 1
	n := &Node{Server: s, args: []string{"serve", "--sip", "udp://" + s.SIP.String(), "--http", s.HTTP.String(),
		"--rtp-ports", fmt.Sprintf("%d-%d", s.FirstRTP, s.LastRTP),
		"--prompts", promptDir, "--config", testenv.WriteFile(tb, tb.TempDir(), "mrf.yaml", []byte(config))}}
	n.start(tb)
	return n
}

// Restart starts a node that has ended. Its output begins afresh.
func (n *Node) Restart() {
	n.TB.Helper()
	n.start(n.TB)
}

func (n *Node) start(tb testing.TB) {
	tb.Helper()
	n.Process = proctest.Start(tb, tb.TempDir(), proctest.Binary(tb), n.args...)
	n.Await("readiness", n.Ready)
}

// Drain sends SIGTERM, and fails the test unless the node ends well.
func (n *Node) Drain() {
	n.TB.Helper()
	n.Signal(syscall.SIGTERM)
	n.Wait()
}

// Kill sends SIGKILL and waits for the end.
func (n *Node) Kill() {
	n.TB.Helper()
	n.Signal(os.Kill)
	n.Exit()
}

// Dispatcher is Kamailio, in front of several nodes.
type Dispatcher struct {
	*proctest.Process
	SIP netip.AddrPort // UDP and TCP
}

// Dispatch runs a configuration that takes the defines of deploy/kamailio/dispatcher.cfg,
// and any others given as NAME=value, and waits until it is ready.
func Dispatch(tb testing.TB, config string, nodes []*Node, defines ...string) *Dispatcher {
	tb.Helper()
	var list strings.Builder
	for _, node := range nodes {
		fmt.Fprintf(&list, "1 sip:%v\n", node.SIP)
	}
	port := FreePorts(tb, IPv4, 2)
	d := &Dispatcher{SIP: netip.AddrPortFrom(IPv4, port)}
	d.Process = startKamailio(tb, config, append(defines,
		"DISPATCHER="+d.SIP.String(),
		fmt.Sprintf("NODES=%q", testenv.WriteFile(tb, tb.TempDir(), "dispatcher.list", []byte(list.String()))),
		fmt.Sprintf(`CONTROL="udp:%v:%d"`, IPv4, port+1)))
	d.AwaitOutput("dispatcher ready")
	return d
}

// IsDown reports whether the dispatcher's latest word on a node is that it is out of use.
func (d *Dispatcher) IsDown(node *Node) bool {
	output, name := d.Output(), fmt.Sprintf(" node=sip:%v\n", node.SIP)
	return strings.LastIndex(output, "down"+name) > strings.LastIndex(output, "up"+name)
}
