package rtpengine

import (
	"cmp"
	"fmt"
	"log/slog"
	"runtime"
	"time"

	"github.com/ims-mrf/mrf/internal/dscp"
	"github.com/ims-mrf/mrf/internal/netio"
	"github.com/ims-mrf/mrf/rtpengine/internal/pacer"
)

// Config describes an Engine. Its zero value works.
type Config struct {
	// FirstPort and LastPort bound the UDP ports, inclusive. A stream takes an
	// even port and the next. Both zero means 20000-39999.
	FirstPort, LastPort uint16
	Backend             Backend
	// Shards is the number of pacers. Zero means one for each core that
	// the process may use.
	Shards int
	// PortRest is how long a closed stream's ports stay unused, so that its
	// peer's last packets reach nobody. Zero means 2 s.
	PortRest time.Duration
	// DSCP marks RTP and RTCP packets, but not on Windows. Zero leaves them unmarked.
	DSCP uint8
	// Logger is told which interfaces BackendXDP takes, and of those that it cannot. Nil is silent.
	Logger *slog.Logger

	simulation
}

// simulation is set only by this module's tests.
type simulation = netio.Simulation

const (
	defaultFirstPort = 20000
	defaultLastPort  = 39999
	defaultPortRest  = 2 * time.Second // 6000 pairs rest at 3000 calls a second
	maxSharedStreams = 1 << 17
	maxShards        = 1024
)

// complete checks c and fills in its defaults.
func (c Config) complete() (Config, error) {
	if c.FirstPort == 0 && c.LastPort == 0 {
		c.FirstPort, c.LastPort = defaultFirstPort, defaultLastPort
	}
	switch {
	case c.FirstPort == 0 || int(c.FirstPort)+int(c.FirstPort%2) >= int(c.LastPort):
		return c, fmt.Errorf("ports %d-%d: want a range above 0 that holds an even port and the next", c.FirstPort, c.LastPort)
	case !c.Backend.isKnown():
		return c, fmt.Errorf("unknown back end %d", c.Backend)
	case c.Shards < 0 || c.Shards > maxShards:
		return c, fmt.Errorf("%d shards: want 0 to %d", c.Shards, maxShards)
	case c.DSCP > dscp.Max:
		return c, fmt.Errorf("DSCP %d: want 0 to %d", c.DSCP, dscp.Max)
	case c.PortRest < 0:
		return c, fmt.Errorf("port rest %v is negative", c.PortRest)
	}
	if c.isSimulated() {
		c.Backend, c.Shards = BackendNet, cmp.Or(c.Shards, 1)
	}
	c.FirstPort += c.FirstPort % 2
	c.Shards = cmp.Or(c.Shards, min(runtime.GOMAXPROCS(0), runtime.NumCPU()))
	c.PortRest = cmp.Or(c.PortRest, defaultPortRest)
	return c, nil
}

func (c Config) isSimulated() bool { return netio.SimulatedNetwork(c.simulation) != nil }

func (c Config) startBackend() (netio.Backend, error) {
	if c.isSimulated() {
		return netio.SimulatedNetwork(c.simulation).NewBackend(), nil
	}
	return backendTable[c.Backend].start(netio.Config{
		FirstPort: c.FirstPort, LastPort: c.LastPort, DSCP: c.DSCP,
		Senders: c.Shards, Log: cmp.Or(c.Logger, slog.New(slog.DiscardHandler)),
	})
}

// pacerConfig has pacers take turns within a tick, so that they seldom want a core at once.
func (c Config) pacerConfig(shard int) (config pacer.Config, err error) {
	config.Phase = (pacer.Tick * time.Duration(shard) / time.Duration(c.Shards)).Truncate(sampleTime)
	config.FakeTime = c.isSimulated()
	if c.Backend == BackendXDP {
		config.Layout = pacer.Packed
	}
	if c.Backend == BackendNet {
		config.Alarm = pacer.NewTimerAlarm()
	} else {
		config.Alarm, err = pacer.NewKernelAlarm()
	}
	return config, err
}
