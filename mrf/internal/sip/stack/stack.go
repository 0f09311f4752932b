// Package stack is the core that every SIP role of a server shares (RFC 3261 section 8.2). It
// owns the transport and the transactions, and gives each request to the role that has its method.
package stack

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/loop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
)

// Config is what holds for every role. Any function may be nil.
type Config struct {
	// Trusted says who may send requests outside a dialog. Nil trusts nobody.
	Trusted func(netip.Addr) bool
	// BehindNAT says who is reached where its packets come from, whatever its messages name.
	BehindNAT func(netip.Addr) bool
	// Refused hears, in the read loop, of each request that Refuse has answered.
	Refused func(*transaction.Received, Refusal)
	// Locate, if nil, asks the system's resolver for addresses.
	Locate Locator
	Trace  transaction.Tracer
}

// Stack is made by New, given its roles by Add, and then started.
type Stack struct {
	Transactions *transaction.Layer

	config       Config
	transport    *transport.Transport
	loops        *loop.Pool
	roles        []Role
	methods      map[sipmsg.Method]Handler
	inDialog     Handler
	capabilities Capabilities

	lifetime context.Context
	stop     context.CancelFunc
}

// New takes over the transport. Nothing is read from it until Start.
func New(t *transport.Transport, config Config) *Stack {
	s := &Stack{config: config, transport: t, methods: map[sipmsg.Method]Handler{}}
	s.lifetime, s.stop = context.WithCancel(context.Background())
	s.loops = loop.NewPool(s.lifetime.Done())
	s.Transactions = transaction.NewLayer(s.dispatch, config.Trace)
	t.OnICMPError(s.Transactions.ReceiveICMP)
	t.SetBehindNAT(config.BehindNAT)
	return s
}

// SetShedder must come before Start.
func (s *Stack) SetShedder(shed transport.Shedder) { s.transport.SetShedder(shed) }

// Start begins to serve.
func (s *Stack) Start() { s.transport.Start(s.Transactions.Receive, s.Trusts) }

// Trusts reports whether an address may send requests outside a dialog.
func (s *Stack) Trusts(addr netip.Addr) bool {
	return s.config.Trusted != nil && s.config.Trusted(addr)
}

// NewLoop returns an event loop that runs on the stack's goroutines.
func (s *Stack) NewLoop() *loop.Loop { return s.loops.New() }

// Lifetime ends at Close.
func (s *Stack) Lifetime() context.Context { return s.lifetime }

// Close waits until no role is busy and every transaction has its final response, or ctx ends.
// It then closes the transport.
func (s *Stack) Close(ctx context.Context) {
	poll := time.NewTicker(5 * time.Millisecond)
	defer poll.Stop()
	isBusy := func(role Role) bool { return role.Busy != nil && role.Busy() }
	for (slices.ContainsFunc(s.roles, isBusy) || s.Transactions.Unsettled() > 0) && ctx.Err() == nil {
		<-poll.C
	}
	s.stop()
	s.transport.Close()
	s.Transactions.Close()
}
