package cpuquota

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestCores(t *testing.T) {
	const v1, v2 = "sys/fs/cgroup/cpu/", "sys/fs/cgroup/"
	for name, test := range map[string]struct {
		groups string
		files  map[string]string
		want   float64
	}{
		"no control groups": {"", nil, math.Inf(1)},
		"no limit":          {"0::/a\n", map[string]string{v2 + "a/cpu.max": "max 100000\n"}, math.Inf(1)},
		"a container":       {"0::/\n", map[string]string{v2 + "cpu.max": "50000 100000\n"}, 0.5},
		"a tighter parent":  {"0::/a/b\n", map[string]string{v2 + "a/cpu.max": "150000 100000\n", v2 + "a/b/cpu.max": "40000 10000\n"}, 1.5},
		"version 1, with the container's own group at the mount": {
			"3:cpuset:/x\n2:cpu,cpuacct:/docker/1\n0::/\n", map[string]string{v1 + "cpu.cfs_quota_us": "25000\n", v1 + "cpu.cfs_period_us": "100000\n"}, 0.25,
		},
		"version 1, no limit": {"2:cpu:/\n", map[string]string{v1 + "cpu.cfs_quota_us": "-1\n", v1 + "cpu.cfs_period_us": "100000\n"}, math.Inf(1)},
	} {
		root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(test.groups)}}
		for path, text := range test.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := Cores(root); got != test.want {
			t.Errorf("%s: %v cores, want %v", name, got, test.want)
		}
	}
}
