package nexthop

import (
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/miekg/dns"
)

const (
	resolvConfPath = "/etc/resolv.conf"
	dnsPort        = 53
)

func hostsPath() string {
	if runtime.GOOS == "windows" {
		return filepath.Join(os.Getenv("SystemRoot"), "System32", "drivers", "etc", "hosts")
	}
	return "/etc/hosts"
}

// system is what the host's own files say about names.
type system struct {
	servers []netip.AddrPort
	search  []string
	hosts   map[string][]netip.Addr // by canonical name
}

// readSystem takes a file that cannot be read as empty.
func readSystem(resolvConf, hostsFile string) system {
	s := system{hosts: map[string][]netip.Addr{}}
	if conf, err := dns.ClientConfigFromFile(resolvConf); err == nil {
		s.search = conf.Search
		for _, server := range conf.Servers {
			if addr, err := netip.ParseAddr(server); err == nil {
				s.servers = append(s.servers, netip.AddrPortFrom(addr, dnsPort))
			}
		}
	}
	hosts, _ := os.ReadFile(hostsFile)
	for line := range strings.Lines(string(hosts)) {
		line, _, _ = strings.Cut(line, "#")
		fields := strings.Fields(line)
		if len(fields) < 2 {
			continue
		}
		if addr, err := netip.ParseAddr(fields[0]); err == nil {
			for _, name := range fields[1:] {
				name = dns.CanonicalName(name)
				s.hosts[name] = append(s.hosts[name], addr.Unmap())
			}
		}
	}
	return s
}

// known returns the addresses of a name that needs no query (RFC 6761 section 6.3).
func (s *system) known(host string) []netip.Addr {
	name := dns.CanonicalName(host)
	if dns.IsSubDomain("localhost.", name) {
		return []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}
	}
	return s.hosts[name]
}

// spellings returns a name, and then that name in each search domain unless it ends in a dot.
func (s *system) spellings(host string) []string {
	names := []string{host}
	for _, domain := range s.search {
		if domain != "." && !dns.IsFqdn(host) {
			names = append(names, host+"."+domain)
		}
	}
	return names
}
