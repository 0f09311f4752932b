package media

// reservation is what we know of the peer's network resources (RFC 3312). It stays reserved
// until the peer's stream moves.
type reservation uint8

const (
	unknown     reservation = iota
	awaited                 // RTP and RTCP are held back
	unconnected             // confirmed in another dialog, but the stream could not be connected
	reserved
)

func (r reservation) isConfirmed() bool { return r == unconnected || r == reserved }

// IsWaitingForResources reports that nothing is sent until the peer confirms its resources.
func (e *Endpoint) IsWaitingForResources() bool {
	return e.reservation == awaited || e.reservation == unconnected
}

// AssumeResourcesReserved says that the peer has confirmed its resources in another dialog.
func (e *Endpoint) AssumeResourcesReserved() {
	if !e.IsWaitingForResources() {
		e.reservation = reserved
	} else if err := e.connect(e.choice, false); err != nil {
		e.reservation = unconnected
	}
}
