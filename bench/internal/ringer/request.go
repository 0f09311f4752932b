package ringer

import "time"

// The timers of RFC 3261 section 17.1.
const (
	t1      = 500 * time.Millisecond
	t2      = 4 * time.Second
	timeout = 64 * t1
)

// request is sent again at growing intervals until it is settled. The zero value is settled.
type request struct {
	text              []byte
	due               time.Time
	interval, longest time.Duration
}

func (r *request) start(text []byte, longest time.Duration) {
	*r = request{text: text, due: time.Now().Add(t1), interval: t1, longest: longest}
}

func (r *request) settle() { r.text = nil }

func (r *request) isSettled() bool { return r.text == nil }

// isDue takes it that the request is then sent.
func (r *request) isDue(now time.Time) bool {
	if r.isSettled() || now.Before(r.due) {
		return false
	}
	r.interval = min(2*r.interval, r.longest)
	r.due = now.Add(r.interval)
	return true
}
