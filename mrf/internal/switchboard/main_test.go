package switchboard_test

import (
	"flag"
	"testing"
)

func TestMain(m *testing.M) {
	// The race detector makes each random call ten times dearer.
	if flag.Parse(); testing.Short() {
		*seeds, *lossyCalls, *vanishEvery = 15, 1, 400
	}
	m.Run()
}
