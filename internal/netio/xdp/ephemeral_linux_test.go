package xdp

import "testing"

func TestWhenPortsMayBeGivenOut(t *testing.T) {
	for _, c := range []struct {
		last     int
		reserved string
		want     bool
	}{
		{32767, "\n", false}, {32768, "\n", true}, {39999, "8080,32768-39998\n", true}, {39999, "8080,30000-39999,50000\n", false},
	} {
		if got := mayBeGivenOut(20000, c.last, "32768\t60999\n", c.reserved); got != c.want {
			t.Errorf("up to %d, with %q reserved: got %t", c.last, c.reserved, got)
		}
	}
}
