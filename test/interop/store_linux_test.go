package interop

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func TestAFullDiskIsNamedAndLosesNothing(t *testing.T) {
	t.Parallel()
	const script = `mount -t tmpfs -o size=1m tmpfs "$1" || exit
		echo mounted
		"$0" restore --state "$1" "$2"
		cat /dev/zero 2>/dev/null >"$1/filler"
		"$0" backup --state "$1" - >/dev/null
		rm "$1/filler"
		"$0" backup --state "$1" - >/dev/null`
	p := proctest.StartCommand(t, exec.Command(testenv.Program(t, "unshare"), "--mount",
		"sh", "-c", script, proctest.Binary(t), t.TempDir(), sampleBackup))
	p.Exit()
	if !strings.HasPrefix(p.Output(), "mounted") {
		testenv.Missing(t, "a mount namespace")
	}
	if _, later, _ := strings.Cut(p.Output(), "no space left on device"); !strings.Contains(later, "backed up (subscribers: 2, switches: 1)") {
		t.Error("want a full disk, and then a whole backup")
	}
}
