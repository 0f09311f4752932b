package routes

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/ims-mrf/mrf/internal/sleep"
)

const (
	groupPolicy      = 4 // XFRMNLGRP_POLICY
	resubscribeDelay = 10 * time.Millisecond
)

// topic is a kind of news from the kernel. Each has a socket of its own, so that a flood of routes
// costs no news of a neighbour.
type topic struct {
	protocol int
	groups   []uint
	takeIn   func(*syscall.NetlinkMessage)
	// reload makes up for the news from before a subscription.
	reload func() error
}

func (f *Follower) topics() []topic {
	noteChange := func(*syscall.NetlinkMessage) { signal(f.changed) }
	refreshSoon := func() error { signal(f.changed); return nil }
	return []topic{
		{unix.NETLINK_ROUTE, []uint{unix.RTNLGRP_NEIGH}, f.noteNeighbour, f.loadNeighbours},
		{unix.NETLINK_XFRM, []uint{groupPolicy}, noteChange, refreshSoon},
		{unix.NETLINK_ROUTE, []uint{
			unix.RTNLGRP_LINK, unix.RTNLGRP_NEXTHOP,
			unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV4_RULE,
			unix.RTNLGRP_IPV6_IFADDR, unix.RTNLGRP_IPV6_ROUTE, unix.RTNLGRP_IPV6_RULE,
		}, noteChange, refreshSoon},
	}
}

// isUnsupported is true of the error for IPsec on a kernel that has none.
func isUnsupported(err error) bool { return errors.Is(err, unix.EPROTONOSUPPORT) }

func (t topic) subscribe() (*nl.NetlinkSocket, error) {
	s, err := nl.Subscribe(t.protocol, t.groups...)
	if err != nil {
		return nil, fmt.Errorf("subscribe to netlink: %w", err)
	}
	if err := t.reload(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// listen subscribes afresh when news has been lost, since what is still queued is then out of date.
func (t topic) listen(ctx context.Context, s *nl.NetlinkSocket) {
	for {
		t.readUntilLoss(ctx, s)
		for s = nil; s == nil; s, _ = t.subscribe() {
			if !sleep.For(ctx, resubscribeDelay) {
				return
			}
		}
	}
}

func (t topic) readUntilLoss(ctx context.Context, s *nl.NetlinkSocket) {
	defer s.Close()
	defer context.AfterFunc(ctx, s.Close)()
	for {
		messages, _, err := s.Receive()
		if err != nil {
			return
		}
		for i := range messages {
			t.takeIn(&messages[i])
		}
	}
}
