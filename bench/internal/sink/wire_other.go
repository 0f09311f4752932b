//go:build !linux || portable

package sink

import (
	"errors"
	"time"

	"github.com/ims-mrf/mrf/bench/internal/testbed"
)

type wire struct{}

func openWire(*testbed.Bed, int, uint16) (*wire, error) {
	return nil, errors.New("the wire needs Linux, and a build without the tag portable")
}

func (*wire) read([]stream, func(int, *datagram)) {}
func (*wire) burst()                              {}
func (*wire) write(*batch, int) int               { return 0 }
func (*wire) takeReceiveCost() time.Duration      { return 0 }
func (*wire) drops() int64                        { return 0 }
func (*wire) damaged() int64                      { return 0 }
func (*wire) close()                              {}
