package interop

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netns"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

const onXDP = "rtp: {backend: xdp}\n"

func TestPhonesOnXDP(t *testing.T) {
	t.Parallel()
	const voiceHz = 730
	nat := rig.NewNAT(t)
	server := serveBeyond(t, nat, behindNAT(nat)+onXDP)
	server.AwaitMatch(`RTP goes by AF_XDP" interface=eth0 queues=1 transmit=copy xdp=native`, 0)
	listener := rig.Baresip(t, "sip:annc@"+server.SIP.String()+noticeAndPause, "PCMU", rig.In(nat.Private))

	speaker := rig.BaresipSpeaking(t, "sip:echo@"+server.SIP.String(), "PCMU", voiceHz, rig.In(nat.Private), rig.MandatorySRTP)
	speaker.AwaitOutput("Call established")
	speaker.Listen(1500 * ms)
	wantToHear(t, speaker, voiceHz)

	typist := rig.Baresip(t, "sip:collect@"+server.SIP.String()+askForPIN, "PCMU", rig.In(nat.Private))
	typist.AwaitOutput("Call established")
	typist.Press("4711")
	typist.AwaitOutput(pinResult)

	listener.AwaitEnd()
	wantSegments(t, listener.HangUp().Sounds(), notice)
	if sent, bySocket := server.Metric("mrf_rtp_packets_sent_total"), server.Metric("mrf_rtp_packets_by_socket_total"); sent < 100 || bySocket > 0 {
		t.Errorf("%v of %v packets went by socket", bySocket, sent)
	}
}

// serveAsNobody starts a server on xdp, which has only the given capabilities.
func serveAsNobody(t *testing.T, in *rig.Namespace, capabilities ...uintptr) *proctest.Process {
	t.Helper()
	const nobody = 65534
	binary, err := os.Open(proctest.Binary(t)) // its folder is closed to other users
	if err != nil {
		t.Fatal(err)
	}
	defer binary.Close()
	cmd := exec.Command("/proc/self/fd/3", "serve", "--rtp-backend", "xdp", "--http", "off", "--sip", "udp://"+in.Addr.String()+":5060", "--trusted", "203.0.113.0/24")
	cmd.Dir, cmd.ExtraFiles = "/", []*os.File{binary}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}, AmbientCaps: capabilities}
	server, err := netns.Open(in.Network(), func() (*proctest.Process, error) { return proctest.StartCommand(t, cmd), nil })
	if err != nil {
		t.Fatal(err)
	}
	return server
}

// dropInCapabilities are those that deploy/systemd/xdp.conf grants.
func dropInCapabilities(t *testing.T) (capabilities []uintptr) {
	t.Helper()
	known := map[string]uintptr{"CAP_BPF": unix.CAP_BPF, "CAP_NET_ADMIN": unix.CAP_NET_ADMIN, "CAP_NET_RAW": unix.CAP_NET_RAW, "CAP_IPC_LOCK": unix.CAP_IPC_LOCK}
	dropIn, err := os.ReadFile(filepath.FromSlash("../../deploy/systemd/xdp.conf"))
	if err != nil {
		t.Fatal(err)
	}
	for name := range strings.FieldsSeq(regexp.MustCompile(`(?m)^AmbientCapabilities=(.*)`).FindStringSubmatch(string(dropIn))[1]) {
		capabilities = append(capabilities, known[name])
	}
	return capabilities
}

func TestXDPSaysWhatItLacks(t *testing.T) {
	t.Parallel()
	server := serveAsNobody(t, rig.NewNAT(t).Public, unix.CAP_NET_RAW)
	if state := server.Exit(); state.Success() {
		t.Error("it started")
	}
	for _, want := range []string{"lacks CAP_BPF, CAP_NET_ADMIN.", "deploy/systemd/xdp.conf", "setcap cap_bpf,"} {
		if !strings.Contains(server.Output(), want) {
			t.Errorf("it did not say %q", want)
		}
	}
}

func TestXDPNeedsOnlyTheDropInAndIsGoneAfterAKill(t *testing.T) {
	t.Parallel()
	host := rig.NewNAT(t).Public
	attached := func() bool {
		link, err := host.Network().Netlink().LinkByName("eth0")
		if err != nil {
			t.Fatal(err)
		}
		return link.Attrs().Xdp != nil && link.Attrs().Xdp.Attached
	}
	for range 2 { // the second must find the link free
		server := serveAsNobody(t, host, dropInCapabilities(t)...)
		if server.AwaitOutput("rtp_backend=xdp"); !attached() {
			t.Error("no XDP program is attached")
		}
		server.Signal(os.Kill)
		server.Exit()
		for deadline := time.Now().Add(10 * time.Second); attached(); time.Sleep(10 * ms) {
			if time.Now().After(deadline) {
				t.Fatal("the XDP program outlived the server")
			}
		}
	}
}
