package admit

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/ims-mrf/mrf/internal/work"
)

const (
	// packetRate is a stream's, at the usual packet time.
	packetRate = 50
	// costMemory is how long a measured cost takes to fade. Were it short, long calls would be
	// admitted at every moment at which packets happened to be cheap.
	costMemory = time.Second
	// guessWeight is how many packets a guessed cost counts as. The packets of a few streams cost far
	// more than those of many, as they share no wake-up.
	guessWeight = 50 * packetRate
)

// Forecast says how many cores one kind of audio work will take once all its streams play.
// Sample is for one goroutine, and Cores for any.
type Forecast struct {
	guess time.Duration

	before         work.Totals
	spent, packets float64 // both fading

	packetCost  atomic.Int64 // in nanoseconds
	packetsLast atomic.Int64 // a second, in the last period
}

// NewForecast begins from an account's totals, and a guess at a packet's cost that stands until it has been measured.
func NewForecast(totals work.Totals, guess time.Duration) *Forecast {
	f := &Forecast{guess: guess, before: totals}
	f.packetCost.Store(int64(guess))
	return f
}

// Sample ends a period of the given length.
func (f *Forecast) Sample(totals work.Totals, period time.Duration) {
	spent, packets := float64(totals.Spent-f.before.Spent), float64(totals.Packets-f.before.Packets)
	kept := math.Exp(-period.Seconds() / costMemory.Seconds())
	f.before, f.spent, f.packets = totals, f.spent*kept+spent, f.packets*kept+packets
	f.packetCost.Store(int64((f.spent + guessWeight*float64(f.guess)) / (f.packets + guessWeight)))
	f.packetsLast.Store(int64(packets / period.Seconds()))
}

// CoresAt is what so many streams take at a known cost a packet.
func CoresAt(packetCost time.Duration, streams int) float64 {
	return packetCost.Seconds() * float64(streams*packetRate)
}

// Cores is for so many streams, or for the packets of the last period if those were more.
func (f *Forecast) Cores(streams int) float64 {
	return time.Duration(f.packetCost.Load() * max(int64(streams)*packetRate, f.packetsLast.Load())).Seconds()
}
