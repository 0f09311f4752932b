package service

import "time"

// Observer is told what calls do, from their loops and from the read loops. It must not block.
type Observer interface {
	Refused(Ground)
	// SetUp gives the time from an INVITE to our first response beyond 100.
	SetUp(service string, took time.Duration)
	// RingbackConnected says that the filter criteria saved a caller from silence.
	RingbackConnected()
	Ended(*Record)
}

// unobserved stands in where nobody is listening.
type unobserved struct{}

func (unobserved) Refused(Ground)              {}
func (unobserved) SetUp(string, time.Duration) {}
func (unobserved) RingbackConnected()          {}
func (unobserved) Ended(*Record)               {}
