package unprivileged

import (
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestAProgramInheritsNoAmbientCapability(t *testing.T) {
	runtime.LockOSThread() // for good, so that the thread ends with the test
	header, sets := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
	_ = unix.Capget(&header, &sets[0])
	sets[0].Inheritable |= 1 << unix.CAP_NET_RAW
	if unix.Capset(&header, &sets[0]) != nil || unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_RAISE, unix.CAP_NET_RAW, 0, 0) != nil {
		testenv.Missing(t, "the privilege to raise CAP_NET_RAW")
	}
	inherits := func(start func(*exec.Cmd) error) bool {
		var status strings.Builder
		cmd := exec.CommandContext(t.Context(), testenv.Program(t, "cat"), "/proc/self/status")
		cmd.Stdout = &status
		if err := start(cmd); err != nil || cmd.Wait() != nil {
			t.Fatal("cat failed: ", err)
		}
		return !strings.Contains(status.String(), "CapAmb:\t0000000000000000")
	}
	if plainly, byStart := inherits((*exec.Cmd).Start), inherits(Start); !plainly || byStart {
		t.Errorf("inherited plainly: %t, and by Start: %t", plainly, byStart)
	}
}
