package uring

import (
	"errors"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

func TestSubmitNamesEachFailureAndSendsTheRest(t *testing.T) {
	ring, err := New(8)
	if errors.Is(err, unix.EPERM) || errors.Is(err, unix.ENOSYS) || errors.Is(err, unix.EINVAL) {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
	defer ring.Close()
	open, full := socketPair(t), socketPair(t)
	for err == nil {
		_, err = unix.Write(full[0], []byte{0})
	}

	for round := range byte(50) { // several times round both queues
		for i, fd := range []int{open[0], full[0], -1, open[0], full[0]} {
			ring.Queue(fd, []byte{round, byte(i)})
		}
		if failed := slices.Sorted(slices.Values(ring.Submit())); !slices.Equal(failed, []int{1, 2, 4}) {
			t.Fatalf("round %d: failed %v", round, failed)
		}
		for _, i := range []byte{0, 3} {
			var got [2]byte
			if _, err := unix.Read(open[1], got[:]); err != nil || got != [2]byte{round, i} {
				t.Fatalf("round %d: read %v, %v", round, got, err)
			}
		}
	}
}

func socketPair(t *testing.T) [2]int {
	t.Helper()
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := errors.Join(unix.Close(pair[0]), unix.Close(pair[1])); err != nil {
			t.Error(err)
		}
	})
	return pair
}
