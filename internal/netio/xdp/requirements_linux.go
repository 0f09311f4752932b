package xdp

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/netio/xdp/xsk"
)

const (
	dropIn  = "install the drop-in deploy/systemd/xdp.conf"
	grantBy = "Run it as root; under systemd, " + dropIn + "; or run: sudo setcap cap_bpf,cap_net_admin,cap_net_raw,cap_ipc_lock+ep "
)

// checkRequirements finds what can be known before anything is loaded.
func checkRequirements() error {
	if lacking := lackingCapabilities(); len(lacking) > 0 {
		return fmt.Errorf("%w: the process lacks %s. %s", os.ErrPermission, strings.Join(lacking, ", "), howToGrant())
	}
	err := xsk.Probe()
	if errors.Is(err, unix.EAFNOSUPPORT) {
		return fmt.Errorf("%w. It needs a kernel with CONFIG_XDP_SOCKETS; under systemd, %s, which allows AF_XDP", err, dropIn)
	}
	return err
}

func howToGrant() string {
	program, err := os.Executable()
	if err != nil {
		program = "PROGRAM"
	}
	return grantBy + program
}

func lackingCapabilities() (lacking []string) {
	var sets [2]unix.CapUserData
	if unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]) != nil {
		return nil // what needs them then tells
	}
	has := func(capability int) bool { return sets[capability/32].Effective&(1<<(capability%32)) != 0 }
	if !has(unix.CAP_BPF) && !has(unix.CAP_SYS_ADMIN) {
		lacking = append(lacking, "CAP_BPF")
	}
	if !has(unix.CAP_NET_ADMIN) {
		lacking = append(lacking, "CAP_NET_ADMIN")
	}
	if !has(unix.CAP_NET_RAW) {
		lacking = append(lacking, "CAP_NET_RAW")
	}
	return lacking
}

// explainBPF is for a process that has the capabilities.
func explainBPF(err error) error {
	if errors.Is(err, unix.EPERM) {
		return fmt.Errorf("the bpf system call is forbidden, as by a seccomp filter or in a user namespace. "+
			"Under systemd, %s; in a container, allow that call and give it the host's CAP_BPF (%w)", dropIn, unix.EPERM)
	}
	if errors.Is(err, unix.EACCES) {
		return fmt.Errorf("%w. This kernel is stricter with a process that lacks CAP_PERFMON: grant that too", err)
	}
	var name unix.Utsname
	_ = unix.Uname(&name) // cannot fail
	return fmt.Errorf("%w. It needs Linux 5.18 or later with CONFIG_BPF_SYSCALL, and this is %s", err, unix.ByteSliceToString(name.Release[:]))
}

func explainDevice(err error) error {
	switch {
	case errors.Is(err, unix.EBUSY), errors.Is(err, unix.EEXIST):
		return fmt.Errorf("%w. Another program, perhaps another mrf, uses XDP there. Stop it, or set an RTP address on another interface", err)
	case errors.Is(err, unix.ENOBUFS):
		return fmt.Errorf("%w. Its frames are locked in memory, so it needs CAP_IPC_LOCK or a higher ulimit -l. %s", err, howToGrant())
	}
	return err
}
