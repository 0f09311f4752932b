package interop

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/testutil/pgtest"
	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/test/internal/rig"
)

// wantOfMRF runs a command of mrf's to its end.
func wantOfMRF(t *testing.T, status int, output string, args ...string) {
	t.Helper()
	p := proctest.Start(t, "", proctest.Binary(t), args...)
	if got := p.Exit().ExitCode(); got != status || !strings.Contains(p.Output(), output) || strings.Contains(p.Output(), pgtest.Password) {
		t.Fatalf("got the status %d, want %d with %q and no password", got, status, output)
	}
}

const (
	onFreePorts  = "sip: {listen: ['udp://127.0.0.1:0']}\nhttp: {listen: off}\n"
	sampleBackup = "../../mrf/internal/store/testdata/version1/backup"
)

func TestAServerTakesCallsBeforeItsDatabaseComes(t *testing.T) {
	t.Parallel()
	database := pgtest.Start(t)
	database.Stop()
	config := fmt.Sprintf("state: {database: %q}\n", database.URL())
	file := testenv.WriteFile(t, t.TempDir(), "mrf.yaml", []byte(config+onFreePorts))
	wantOfMRF(t, 0, "Warning: the store is unavailable (PostgreSQL at "+database.Addr.String(), "check", "--config", file)
	wantOfMRF(t, 1, "connection refused", "backup", "--config", file, "-")

	server := serve(t, rig.IPv4, config)
	server.AwaitOutput("the store is unavailable")
	server.AwaitMetric("mrf_store_up", 0)
	if status := briefCall(t, server, "sip:echo@"+server.SIP.String()); status != 200 {
		t.Errorf("a call got %d", status)
	}

	database.Restart()
	server.AwaitMetric("mrf_store_up", 1)
	wantOfMRF(t, 0, "Its schema is up to date.", "check", "--config", file)
	if strings.Contains(server.Output(), pgtest.Password) {
		t.Error("the log has the password")
	}
}

func TestBackupAndRestoreBesideAServer(t *testing.T) {
	t.Parallel()
	state, dir := t.TempDir(), t.TempDir()
	file := testenv.WriteFile(t, dir, "mrf.yaml", []byte(onFreePorts))
	wantOfMRF(t, 0, "It is new", "check", "--config", file, "--state", state)
	if entries, _ := os.ReadDir(state); len(entries) > 0 {
		t.Errorf("mrf check made %v", entries)
	}
	serve(t, rig.IPv4, fmt.Sprintf("state: {dir: %q}\n", state))

	const counts = "(subscribers: 2, switches: 1)"
	saved := filepath.Join(dir, "saved")
	wantOfMRF(t, 1, "there is no store", "backup", saved)
	wantOfMRF(t, 0, counts, "restore", "--state", state, sampleBackup)
	wantOfMRF(t, 1, "the backup cannot be used", "restore", "--state", state, file)
	wantOfMRF(t, 0, counts, "backup", "--state", state, saved)
	wantOfMRF(t, 1, "give a new name", "backup", "--state", state, saved)
	wantOfMRF(t, 0, counts, "restore", "--state", t.TempDir(), saved)

	backup := exec.Command(proctest.Binary(t), "backup", "--state", state, "-")
	backup.Env = []string{} // no MRF_STATE_DATABASE of the user's
	piped, err := backup.Output()
	if err != nil {
		t.Fatal(err)
	}
	restore := exec.Command(proctest.Binary(t), "restore", "--state", t.TempDir(), "-")
	restore.Stdin = bytes.NewReader(piped)
	proctest.StartCommand(t, restore).AwaitOutput(counts)
}

func TestAnUnusableStoreStopsTheStart(t *testing.T) {
	t.Parallel()
	state := t.TempDir()
	file := testenv.WriteFile(t, t.TempDir(), "mrf.yaml", []byte(onFreePorts))
	testenv.WriteFile(t, state, "store/subscribers.db", bytes.Repeat([]byte("text"), 100))
	for _, command := range []string{"check", "serve"} {
		wantOfMRF(t, 1, filepath.Join(state, "store")+"): subscribers.db: ", command, "--config", file, "--state", state)
	}
}

func TestOnlyADefaultFolderMayBeUnwritable(t *testing.T) {
	t.Parallel()
	state := filepath.Join(testenv.WriteFile(t, t.TempDir(), "file", nil), "state") // where not even root can write
	file := testenv.WriteFile(t, t.TempDir(), "mrf.yaml", []byte(onFreePorts))
	for command, outputs := range map[string][]string{
		"check": {"Warning: a server would run without the store", "built-in prompts"},
		"serve": {"there is no store", "serving"},
	} {
		wantOfMRF(t, 1, state, command, "--config", file, "--state", state)
		p := proctest.Start(t, "", testenv.Program(t, "env"), "MRF_DEFAULT_STATE_DIR="+state, proctest.Binary(t), command, "--config", file)
		for _, output := range outputs {
			p.AwaitOutput(output)
		}
	}
}
