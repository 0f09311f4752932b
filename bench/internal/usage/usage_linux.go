package usage

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// cpuTime reads the scheduler's own account, in nanoseconds. That in /proc/PID/stat is in ticks of 10 ms.
func cpuTime(pid int) (time.Duration, error) {
	const schedulerClock = 2 // as clock_getcpuclockid(3) makes it
	var spent unix.Timespec
	err := unix.ClockGettime(int32(^pid<<3|schedulerClock), &spent)
	return time.Duration(spent.Nano()), err
}

func OfProcess(pid int) (Process, error) {
	var spent time.Duration
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	if err == nil {
		spent, err = cpuTime(pid)
	}
	var size, resident int64
	if err == nil {
		_, err = fmt.Sscan(string(statm), &size, &resident)
	}
	if err != nil {
		return Process{}, fmt.Errorf("cannot read process %d: %w", pid, err)
	}
	return Process{CPU: spent, Resident: resident * int64(os.Getpagesize())}, nil
}

// PeakResident is the most resident memory that a process has had, in bytes.
func PeakResident(pid int) (int64, error) {
	var kibibytes int64
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err == nil {
		_, rest, _ := strings.Cut(string(status), "VmHWM:")
		_, err = fmt.Sscan(rest, &kibibytes)
	}
	if err != nil {
		return 0, fmt.Errorf("cannot read process %d: %w", pid, err)
	}
	return kibibytes << 10, nil
}

// Descriptors returns how many a process has open and may have, or zeros if it will not tell.
func Descriptors(pid int) (open, limit int) {
	var allowed unix.Rlimit
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	if err != nil || unix.Prlimit(pid, unix.RLIMIT_NOFILE, nil, &allowed) != nil {
		return 0, 0
	}
	return len(entries), int(min(allowed.Cur, 1<<30))
}

// OfMachine is zero if /proc/stat cannot be read.
func OfMachine() Machine {
	stat, _ := os.ReadFile("/proc/stat")
	m := parseMachine(string(stat))
	m.ByProcess = map[int]time.Duration{}
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			m.ByProcess[pid], _ = cpuTime(pid) // zero if it has ended
		}
	}
	return m
}

func parseMachine(stat string) Machine {
	const tick = 10 * time.Millisecond // USER_HZ
	var busy, idle, waiting, stolen int64
	if _, err := fmt.Sscanf(stat, "cpu %d %d %d %d %d %d %d %d", &busy, &busy, &busy, &idle, &waiting, &busy, &busy, &stolen); err != nil {
		return Machine{}
	}
	return Machine{Cores: strings.Count(stat, "\ncpu"), Idle: time.Duration(idle+waiting) * tick, Stolen: time.Duration(stolen) * tick}
}

// Processor names the CPU, or is empty.
func Processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
