package media

// IsOnHold reports that the peer has asked for no audio, by its direction or by the address
// 0.0.0.0 (RFC 3264 section 8.4). A peer whose resources or address are awaited is not on hold.
func (e *Endpoint) IsOnHold() bool {
	return e.choice.Peer.Paused && !e.IsWaitingForResources() && !e.hosts.awaitsAddress()
}
