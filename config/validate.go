package config

import (
	"net/netip"
	"os"
	"slices"
)

// A crossCheck looks at what only the final values of several keys, or the host, can show.
type crossCheck struct {
	run func(*decoder, *Config)
	// loadOnly leaves a program's sockets and folders to those that open them.
	loadOnly bool
}

var crossChecks = []crossCheck{
	{run: (*decoder).validateSession},
	{run: (*decoder).validateListeners, loadOnly: true},
	{run: (*decoder).validateTLS},
	{run: (*decoder).validateSequences},
	{run: (*decoder).validateParams},
	{run: (*decoder).validateScheduleUses},
	{run: (*decoder).validatePromptFolder, loadOnly: true},
}

func (d *decoder) validateSession(c *Config) {
	if c.SIP.SessionExpires < c.SIP.MinSessionExpires {
		d.reportf(d.placeOf("sip.session_expires", "sip.min_session_expires"),
			"got a session_expires of %.0fs, expected at least the min_session_expires of %.0fs",
			c.SIP.SessionExpires.Seconds(), c.SIP.MinSessionExpires.Seconds())
	}
}

func (d *decoder) validateListeners(c *Config) {
	for i, l := range c.SIP.Listen {
		clashes := func(other Listener) bool {
			return (other.Transport == UDP) == (l.Transport == UDP) && overlap(other.Address, l.Address)
		}
		if j := slices.IndexFunc(c.SIP.Listen[:i], clashes); j >= 0 {
			d.reportf(d.placeOf("sip.listen"), "got both %s and %s, expected each socket once", c.SIP.Listen[j], l)
		}
		if clashes(Listener{Transport: TCP, Address: c.HTTP.Listen}) {
			d.reportf(d.placeOf("http.listen", "sip.listen"), "got HTTP on %s and SIP on %s, expected a port for each", c.HTTP.Listen, l)
		}
	}
}

// overlap reports whether two sockets of one protocol cannot both be bound.
func overlap(a, b netip.AddrPort) bool {
	if a.Port() == 0 || a.Port() != b.Port() || a.Addr().Is4() != b.Addr().Is4() {
		return false
	}
	return a.Addr() == b.Addr() || a.Addr().IsUnspecified() || b.Addr().IsUnspecified()
}

func (d *decoder) validatePromptFolder(c *Config) {
	const key = "prompts.dir"
	path := c.Prompts.Dir
	if path == "" {
		return
	}
	switch info, err := os.Stat(path); {
	case err != nil:
		d.reportf(d.placeOf(key), "got %q, expected a folder: %w", path, withoutPath(err))
	case !info.IsDir():
		d.reportf(d.placeOf(key), "got the file %q, expected a folder", path)
	}
}
