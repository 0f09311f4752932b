package main

import (
	"bytes"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/proctest"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
)

func songFolder(t *testing.T) string {
	dir := t.TempDir()
	path := testenv.WriteFile(t, dir, "song.al", bytes.Repeat([]byte{0xD5, 0x9A, 0x1A, 0x55}, 2000*40))
	if err := os.Chtimes(path, time.Time{}, time.Now().Add(-time.Hour)); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestTheCacheIsUnderTheStateFolderOrElseTheUsers(t *testing.T) {
	t.Parallel()
	dir, home := songFolder(t), t.TempDir()
	warm := func(env string, flags ...string) string {
		cmd := exec.Command(proctest.Binary(t), append([]string{"check", "--warm", "--other-host", "--prompts", dir}, flags...)...)
		cmd.Env = []string{"MRF_RTP_CODECS=PCMU,PCMA", env}
		output, _ := cmd.CombinedOutput() // the text says more
		return string(output)
	}
	for _, c := range []struct{ env, flag, want string }{
		{"HOME=" + home, "", "into " + home + "/.cache/mrf/audio-cache.\nThe cache is warm: 1 prompt in 0.6 MiB, of which 1 had"},
		{"HOME=" + home, "", "of which 0 had"},
		{"HOME=" + home, "--state=" + home + "/state", "into " + home + "/state/audio-cache.\nThe cache is warm: 1 prompt in 0.6 MiB, of which 1 had"},
		{"HOME=", "", "--warm needs a cache"},
		{"MRF_PROMPTS_CACHE_SIZE=off", "--state=" + home, "--warm needs a cache"},
		{"HOME=", "--state=" + dir, "would be taken for prompts"},
		{"HOME=", "--state=/dev/null/state", "not a directory"},
	} {
		if got := warm(c.env, strings.Fields(c.flag)...); !strings.Contains(got, c.want) {
			t.Errorf("with %s %s it does not say %q:\n%s", c.env, c.flag, c.want, got)
		}
	}
}

func TestAKilledServerLeavesNoTemporaryFile(t *testing.T) {
	program, temp, bin := proctest.StaticBinary(t), t.TempDir(), t.TempDir()
	proctest.Binary(t)
	script := "#!/bin/sh\ncase $* in *-encoders*) echo libopencore_amrnb libvo_amrwbenc;; *) touch " + bin + "/encoding; exec cat >/dev/null;; esac"
	if err := os.Chmod(testenv.WriteFile(t, bin, "ffmpeg", []byte(script)), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", bin+":"+os.Getenv("PATH"))
	t.Setenv("TMPDIR", temp)
	server := proctest.Start(t, "", program, "serve", "--sip", "udp://127.0.0.1:0", "--http", "off", "--prompts", songFolder(t))
	listener, _ := server.AwaitMatch(`udp://(\S+)\n`, 0)
	proctest.Start(t, "", proctest.Binary(t), "call", "sip:rbt@"+listener[1]+";play=song", "--codec", "AMR", "--for", "1s")
	server.Await("ffmpeg encodes AMR", func() bool {
		_, err := os.Stat(filepath.Join(bin, "encoding"))
		return err == nil
	})
	server.Signal(syscall.SIGKILL)
	server.Exit()
	if left, _ := fs.Glob(os.DirFS(temp), "*"); len(left) > 0 {
		t.Errorf("left: %v", left)
	}
}
