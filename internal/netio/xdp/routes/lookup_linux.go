package routes

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"syscall"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

var errNoAnswer = errors.New("netlink gave no route")

// route is the kernel's answer for one flow.
type route struct {
	source  netip.Addr
	nextHop neighbourKey // zero unless the datagram goes to a neighbour as it is
}

// router asks for routes, one at a time. The library's own look-up allocates 64 kB for each
// answer, and cannot name the ports, by which rules and multipath routes choose.
type router struct {
	fd     int
	tos    uint8
	answer [1024]byte
}

func openRouter(dscp uint8) (*router, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, os.NewSyscallError("socket AF_NETLINK", err)
	}
	return &router{fd: fd, tos: dscp << 2}, nil
}

func (r *router) close() { _ = unix.Close(r.fd) }

func (r *router) lookUp(from, to netip.AddrPort) (route, error) {
	if _, err := unix.Write(r.fd, r.request(from, to)); err != nil {
		return route{}, fmt.Errorf("%w: %w", errNoAnswer, err)
	}
	n, err := unix.Read(r.fd, r.answer[:]) // the kernel answers before write returns
	if err != nil {
		return route{}, fmt.Errorf("%w: %w", errNoAnswer, err)
	}
	messages, err := syscall.ParseNetlinkMessage(r.answer[:n])
	switch {
	case err != nil || len(messages) != 1 || len(messages[0].Data) < unix.SizeofRtMsg:
		return route{}, errors.Join(errNoAnswer, err)
	case messages[0].Header.Type == unix.NLMSG_ERROR:
		return route{}, unix.Errno(-int32(binary.NativeEndian.Uint32(messages[0].Data)))
	}
	return parseRoute(&messages[0], from.Addr(), to.Addr())
}

func (r *router) request(from, to netip.AddrPort) []byte {
	bits := uint8(to.Addr().BitLen())
	header := &nl.RtMsg{RtMsg: unix.RtMsg{Family: unix.AF_INET6, Dst_len: bits, Tos: r.tos}}
	if to.Addr().Is4() {
		header.Family = unix.AF_INET
	}
	request := nl.NewNetlinkRequest(unix.RTM_GETROUTE, 0)
	request.AddData(header)
	add := func(attribute int, value []byte) { request.AddData(nl.NewRtAttr(attribute, value)) }
	add(unix.RTA_DST, to.Addr().AsSlice())
	add(unix.RTA_IP_PROTO, []byte{unix.IPPROTO_UDP})
	add(unix.RTA_SPORT, binary.BigEndian.AppendUint16(nil, from.Port()))
	add(unix.RTA_DPORT, binary.BigEndian.AppendUint16(nil, to.Port()))
	if !from.Addr().IsUnspecified() {
		header.Src_len = bits
		add(unix.RTA_SRC, from.Addr().AsSlice())
	}
	return request.Serialize()
}

func parseRoute(m *syscall.NetlinkMessage, from, to netip.Addr) (route, error) {
	attributes, err := syscall.ParseNetlinkRouteAttr(m)
	found, plain := route{from, neighbourKey{address: to}}, nl.DeserializeRtMsg(m.Data).Type == unix.RTN_UNICAST
	for _, a := range attributes {
		switch a.Attr.Type {
		case unix.RTA_OIF:
			found.nextHop.link = int(binary.NativeEndian.Uint32(a.Value))
		case unix.RTA_GATEWAY:
			found.nextHop.address = toAddr(a.Value)
		case unix.RTA_VIA: // a gateway of the other family (RFC 8950), after two bytes that name it
			found.nextHop.address = toAddr(a.Value[2:])
		case unix.RTA_PREFSRC:
			if from.IsUnspecified() {
				found.source = toAddr(a.Value)
			}
		case unix.RTA_ENCAP:
			plain = false
		}
	}
	if !plain {
		found.nextHop = neighbourKey{}
	}
	return found, err
}
