package pgtest

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/ims-mrf/mrf/internal/testutil/wait"
)

// nobody runs the server in place of root, whom PostgreSQL refuses.
const nobody = 65534

func unprivileged() *syscall.SysProcAttr {
	attributes := &syscall.SysProcAttr{Pdeathsig: syscall.SIGQUIT}
	if os.Geteuid() == 0 {
		attributes.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	return attributes
}

func giveAway(dir string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	return os.Chown(dir, nobody, nobody)
}

// freeze begins with the parent, so that it starts no more children.
func freeze(server int) {
	stop(server)
	for _, child := range childrenOf(server) {
		stop(child)
	}
}

func stop(pid int) {
	_ = syscall.Kill(pid, syscall.SIGSTOP) // it may have ended
	wait.Poll(time.Millisecond, wait.Patience, func() bool {
		state, _ := status(pid)
		return state == "" || state == "T" || state == "Z"
	})
}

func thaw(server int) {
	for _, pid := range append(childrenOf(server), server) {
		_ = syscall.Kill(pid, syscall.SIGCONT) // it may have ended
	}
}

// childrenOf is needed as each has a process group of its own.
func childrenOf(server int) (children []int) {
	folders, _ := filepath.Glob("/proc/[0-9]*")
	for _, folder := range folders {
		pid, _ := strconv.Atoi(filepath.Base(folder))
		if _, parent := status(pid); parent == server {
			children = append(children, pid)
		}
	}
	return children
}

// status gives zero values for a process that has gone.
func status(pid int) (state string, parent int) {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	_, _ = fmt.Sscan(string(stat[strings.LastIndexByte(string(stat), ')')+1:]), &state, &parent)
	return state, parent
}
