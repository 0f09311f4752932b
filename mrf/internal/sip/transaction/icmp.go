package transaction

import (
	"bytes"
	"net/netip"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// How many copies of a request must draw an ICMP error before it fails (RFC 3261 section 17.1.4).
// The second copy goes after 0.5 s, and the third after 1.5 s.
const (
	// Only someone who has seen the request can quote its branch.
	copiesIfBranchIsQuoted = 1
	// A live server has answered the first copy before a forger's second error can count.
	copiesIfBranchIsCut = 2
	// A call is at stake, and its peer was there a while ago: it may be restarting.
	copiesInCall = 3
)

// maxComparedQuote ends before a router's padding and extensions can begin (RFC 4884 section 4).
const maxComparedQuote = 64

// unanswered holds the requests over UDP that have had no response, by destination.
type unanswered map[netip.AddrPort]map[*Client]struct{}

func (c *Client) destination() netip.AddrPort {
	return netip.AddrPortFrom(c.flow.Remote.Addr().WithZone(""), c.flow.Remote.Port())
}

func (u unanswered) add(c *Client) {
	to := c.destination()
	if u[to] == nil {
		u[to] = map[*Client]struct{}{}
	}
	u[to][c] = struct{}{}
}

func (u unanswered) remove(c *Client) {
	to := c.destination()
	if delete(u[to], c); len(u[to]) == 0 {
		delete(u, to)
	}
}

// ReceiveICMP passes an error to the requests that it may be about. One about a response, an ACK
// or a request that has been answered finds none.
func (l *Layer) ReceiveICMP(report *transport.ICMPError) {
	kind, start := report.Kind, report.Quote[:min(len(report.Quote), maxComparedQuote)]
	tell := func(c *Client, copies uint32) {
		if bytes.HasPrefix(c.data, start) {
			sent := c.copiesSent.Load()
			c.loop.TryPost(func() { c.countICMP(kind, sent, copies) })
		}
	}
	k, hasBranch := quotedKey(report.Quote)
	l.mu.Lock()
	defer l.mu.Unlock()
	candidates := l.unanswered[report.To]
	if !hasBranch {
		for c := range candidates {
			tell(c, copiesIfBranchIsCut)
		}
		return
	}
	c := l.clients.entries[k]
	if _, waits := candidates[c]; waits {
		tell(c, copiesIfBranchIsQuoted)
	}
}

// quotedKey reads the start of a message, in which AddVia has put the branch at the end of the
// second line.
func quotedKey(quote []byte) (k clientKey, hasBranch bool) {
	startLine, rest, _ := bytes.Cut(quote, []byte("\r\n"))
	via, _, isWhole := bytes.Cut(rest, []byte("\r\n"))
	method, _, _ := bytes.Cut(startLine, []byte(" "))
	_, branch, _ := bytes.Cut(via, []byte(";branch="))
	return clientKey{branch: string(branch), method: sipmsg.Method(method)}, isWhole
}

// IgnoreICMP gives a request that has just been sent all its retransmissions.
func (c *Client) IgnoreICMP() { c.ignoresICMP = true }

// countICMP counts one error for each copy, of which sent had gone when the error came.
func (c *Client) countICMP(kind transport.ICMPKind, sent, needed uint32) {
	if c.ignoresICMP || c.final != 0 || !c.isUnanswered() || sent == c.lastCopyRefused {
		return
	}
	c.lastCopyRefused = sent
	c.copiesRefused++
	to, _ := sipmsg.ParseAddress(c.request.Headers.Get("To"))
	if to.Params.Has("tag") || c.request.Method == sipmsg.Cancel {
		needed = copiesInCall
	}
	if c.copiesRefused >= needed {
		c.fail(sipmsg.ServiceUnavailable, kind)
	}
}
