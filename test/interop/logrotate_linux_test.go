package interop

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

// systemctl takes only what every version of systemd does. MAINPID is empty if the unit is not
// running, and REFUSE makes the reload fail.
const systemctl = `#!/bin/sh
case "$*" in
"is-active --quiet mrf.service") test -n "$MAINPID" ;;
"reload mrf.service") test -z "$REFUSE" && kill -HUP "$MAINPID" ;;
*) echo "systemctl: unrecognized option in: $*" >&2; exit 1 ;;
esac
`

func TestTheShippedLogrotateFileReachesTheServerOrFails(t *testing.T) {
	t.Parallel()
	logrotate, dir := testenv.Program(t, "logrotate"), t.TempDir()
	shipped, err := os.ReadFile("../../deploy/logrotate/mrf")
	if err != nil {
		t.Fatal(err)
	}
	// logrotate passes over a folder that others may write.
	logs := filepath.Join(dir, "log")
	if err := os.Mkdir(logs, 0o750); err != nil {
		t.Fatal(err)
	}
	file := testenv.WriteFile(t, dir, "mrf.conf", []byte(strings.ReplaceAll(string(shipped), "/var/log/mrf", logs)))
	if err := os.Chmod(testenv.WriteFile(t, dir, "bin/systemctl", []byte(systemctl)), 0o700); err != nil {
		t.Fatal(err)
	}
	run := func(wantSuccess bool, env ...string) {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), logrotate, "--force", "--state", filepath.Join(dir, "state"), file)
		cmd.Env = append([]string{"PATH=" + filepath.Join(dir, "bin") + ":" + os.Getenv("PATH")}, env...)
		if out, err := cmd.CombinedOutput(); (err == nil) != wantSuccess {
			t.Fatalf("logrotate with %v: got %v, want success %t:\n%s", env, err, wantSuccess, out)
		}
	}

	path := filepath.Join(logs, "calls.jsonl")
	server := serveThrough(t, dir, "export MRF_RECORDS_FILE=log/calls.jsonl; %s")
	running := fmt.Sprint("MAINPID=", server.PID())
	wantRecorded(t, server, path, "before")
	run(true, running)
	wantRecorded(t, server, path, "after")
	run(false, running, "REFUSE=yes")

	server.Stop()
	testenv.WriteFile(t, logs, "calls.jsonl", []byte("{}\n"))
	run(true)
}
