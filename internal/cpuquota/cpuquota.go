// Package cpuquota reads the limit that Linux's control groups put on the process's CPU time.
// GOMAXPROCS follows it too, but is rounded up, and to 2 at least.
package cpuquota

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// Cores is the tightest quota of the process's group and those above it, or +Inf if there is none.
// root is the root of the file system.
func Cores(root fs.FS) float64 {
	cores := math.Inf(1)
	memberships, _ := fs.ReadFile(root, "proc/self/cgroup") // other systems have none
	for line := range strings.Lines(string(memberships)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		switch {
		case controllers == "": // version 2
			cores = min(cores, tightest(root, "sys/fs/cgroup", group, "cpu.max"))
		case slices.Contains(strings.Split(controllers, ","), "cpu"):
			cores = min(cores, tightest(root, "sys/fs/cgroup/cpu", group, "cpu.cfs_quota_us", "cpu.cfs_period_us"))
		}
	}
	return cores
}

// tightest passes over folders that are missing, as a container may have its own group at the mount.
func tightest(root fs.FS, mount, group string, files ...string) float64 {
	cores := math.Inf(1)
	for group = path.Join("/", group); ; group = path.Dir(group) {
		var fields []string
		for _, name := range files {
			text, _ := fs.ReadFile(root, path.Join(mount, group, name))
			fields = append(fields, strings.Fields(string(text))...)
		}
		if len(fields) == 2 {
			quota, _ := strconv.ParseFloat(fields[0], 64) // "max" and -1 are no limit
			period, _ := strconv.ParseFloat(fields[1], 64)
			if quota > 0 && period > 0 {
				cores = min(cores, quota/period)
			}
		}
		if group == "/" {
			return cores
		}
	}
}
