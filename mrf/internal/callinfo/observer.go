package callinfo

import "time"

// Observer is told what calls do, from their loops. It must not block.
type Observer interface {
	// SetUp gives the time from an INVITE to our first response beyond 100.
	SetUp(service string, took time.Duration)
	// RingbackConnected says that the filter criteria saved a caller from silence.
	RingbackConnected()
	Ended(*Record)
}
