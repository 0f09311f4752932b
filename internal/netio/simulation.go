package netio

// Simulation lets this module's tests give the engine a back end that needs no kernel.
// rtpengine.Config embeds it under an unexported name, so it adds nothing to the public API.
type Simulation struct{ network Network }

// Network is a simulated network, on which each engine has a back end of its own.
type Network interface{ NewBackend() Backend }

// Simulatable is a *rtpengine.Config.
type Simulatable interface{ simulation() *Simulation }

func (s *Simulation) simulation() *Simulation { return s }

// Simulate puts the engine that is made from config on a simulated network.
func Simulate(config Simulatable, network Network) { config.simulation().network = network }

// SimulatedNetwork returns what Simulate was given, or nil.
func SimulatedNetwork(s Simulation) Network { return s.network }
