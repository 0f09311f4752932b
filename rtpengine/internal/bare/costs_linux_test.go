package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/ims-mrf/mrf/internal/netio/uring"
)

// printCosts fails unless each way of sending delivers every packet.
func TestCosts(t *testing.T) {
	ring, err := uring.New(1)
	if err != nil {
		t.Skipf("no io_uring: %v", err)
	}
	ring.Close()
	var out strings.Builder
	if err := printCosts(&out); err != nil {
		t.Fatal(err)
	}
	if rows := regexp.MustCompile(`\| [1-9]\d* ns \|`).FindAllString(out.String(), -1); len(rows) != 4 {
		t.Errorf("want 4 costs in:\n%s", &out)
	}
}

func TestNamesABadDestination(t *testing.T) {
	for _, line := range []string{"[::1]:9", "nonsense"} {
		var out strings.Builder
		if err := send(strings.NewReader(line+"\nend"), &out, new(sockets)); err == nil || !strings.Contains(err.Error(), line) {
			t.Errorf("%s: got %v, want an error that names it", line, err)
		}
	}
}
