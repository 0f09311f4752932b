package media

// IsOnHold reports that the peer has asked for no audio, by its direction or by the address
// 0.0.0.0 (RFC 3264 section 8.4). A peer that waits for its resources is not on hold.
func (e *Endpoint) IsOnHold() bool { return e.choice.Peer.Paused && !e.IsWaitingForResources() }
