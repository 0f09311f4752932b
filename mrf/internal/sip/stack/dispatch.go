package stack

import (
	"errors"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Causes of a Refusal.
var (
	ErrUntrusted = errors.New("the sender is not trusted")
	ErrInvalid   = errors.New("the request cannot be served as it stands")
	ErrCrowded   = errors.New("too many transactions are open")
)

// Refusal turns a request away before any state is made for it.
type Refusal struct {
	sipmsg.Reply
	// Cause is one of this package's errors, or a role's own.
	Cause error
}

// dispatch gets each request that no transaction absorbs.
func (s *Stack) dispatch(req *transaction.Received) {
	serve, allowed := s.methods[req.Method]
	switch inDialog := req.ID.ToTag != ""; {
	case req.Method == sipmsg.Cancel:
		s.Transactions.Cancel(req)
	case inDialog && s.inDialog != nil:
		s.inDialog(req)
	case req.Method == sipmsg.Ack:
	case !s.Trusts(req.Flow.Remote.Addr()):
		s.Refuse(req, Refusal{sipmsg.Reply{Status: sipmsg.Forbidden}, ErrUntrusted})
	case !allowed:
		s.Reply(req, s.capabilities.MethodRefusal(req.Method))
	case inDialog || serve == nil:
		s.Reply(req, sipmsg.Reply{Status: sipmsg.DoesNotExist})
	default:
		serve(req)
	}
}

// Reply responds without a transaction (RFC 3261 section 8.2.7).
func (s *Stack) Reply(req *transaction.Received, reply sipmsg.Reply) {
	s.Transactions.SendStateless(req.ResponseFrom(reply, req.StatelessTag()), req.Flow)
}

// Refuse is Reply, and then tells Config.Refused.
func (s *Stack) Refuse(req *transaction.Received, refusal Refusal) {
	s.Reply(req, refusal.Reply)
	if s.config.Refused != nil {
		s.config.Refused(req, refusal)
	}
}
