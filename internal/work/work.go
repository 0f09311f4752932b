// Package work counts the time that goroutines spend on calls, so that admission knows how much is left.
//
// The process's CPU time would not do alone: it includes the collector's use of idle cores, and whatever
// else the program does. These are times on the clock, so they grow when other processes take the cores.
package work

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// longestJob is the most that one job counts for. One that took longer was stalled.
	longestJob = 5 * time.Millisecond
	// TurnLength is how long signalling may keep a core. It is a quarter of a pacer's tick.
	TurnLength = 500 * time.Microsecond
)

// The accounts are the process's, as its cores are.
var (
	// Sending is the pacers' work, with SRTP and the light codecs. Its streams are those yet to be opened.
	Sending Account
	// Receiving is that of the streams that listen, with what they forward.
	Receiving Account
	// Transcoding is that of the heavy codecs.
	Transcoding Account
	// Signalling is that of SIP and the calls' loops. It has no streams or packets.
	Signalling Account
)

// Account is one kind of work. It may be used from any goroutine, and allocates nothing.
type Account struct {
	spent, packets, streams atomic.Int64
	_                       [64]byte // keeps accounts in separate cache lines
}

// Totals are an Account's since the process began.
type Totals struct {
	Spent   time.Duration
	Packets int64
}

// Charge adds a job that ends now, and returns what it counted for.
func (a *Account) Charge(began time.Time, packets int) time.Duration {
	took := min(time.Since(began), longestJob)
	a.spent.Add(int64(took))
	if packets > 0 {
		a.packets.Add(int64(packets))
	}
	return took
}

// Totals reads the account.
func (a *Account) Totals() Totals { return Totals{time.Duration(a.spent.Load()), a.packets.Load()} }

// Expect changes the number of streams that bring such work, or will once their audio begins.
func (a *Account) Expect(streams int) { a.streams.Add(int64(streams)) }

// Streams is the sum of what Expect was told.
func (a *Account) Streams() int { return int(a.streams.Load()) }

// Spent is the time in all accounts.
func Spent() time.Duration {
	return time.Duration(Sending.spent.Load() + Receiving.spent.Load() + Transcoding.spent.Load() + Signalling.spent.Load())
}

// Turn is for a goroutine that may have SIP messages to handle without end. The runtime would let
// it run for 10 to 20 ms, and notices that a pacer is due only when goroutines switch.
type Turn struct{ used time.Duration }

// Charge adds a job to Signalling, and lets other goroutines run if the turn is over.
func (t *Turn) Charge(began time.Time) {
	if t.used += Signalling.Charge(began, 0); t.used >= TurnLength {
		t.used = 0
		runtime.Gosched()
	}
}
