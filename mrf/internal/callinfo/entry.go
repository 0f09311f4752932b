package callinfo

import (
	"cmp"
	"strings"
	"sync"
	"time"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transaction"
)

// Call is what is known of a call as it begins. Only [Entry.Rename] changes it.
type Call struct {
	Invite        *transaction.Received
	Service, Rule string
	// Emergency marks an emergency call or a call back.
	Emergency bool
	// End asks the call to end, from any goroutine.
	End func(Outcome, sipmsg.Reply)
	// ShutDown tells the call that the server is stopping, from any goroutine.
	ShutDown func(config.DrainAnswered)
}

// Activity is what a call's service is doing.
type Activity struct {
	Hears criteria.Source
	// Playing names the prompt that we are sending.
	Playing string
	// Relayed is set for a call that is put through, which has Criteria and, once the onward
	// INVITE has gone, a Target.
	Relayed  bool
	Criteria criteria.Criteria
	Target   string
}

// Progress is all that changes in a call.
type Progress struct {
	Activity
	Codec string
	// Responded says that a response beyond the 100 has gone. Status is the final one, or 0.
	Responded bool
	Status    sipmsg.Status
}

// Summary is what is known of a call only at its end.
type Summary struct {
	Outcome Outcome
	// Headers are those of our final response or BYE.
	Headers sipmsg.Headers
	Prompts []string
	Digits  string
	// Caller and Callee are our streams with them.
	Caller, Callee StreamSummary
}

// Entry is a call in a Registry. The call's loop writes to it, and any goroutine may read it.
type Entry struct {
	registry *Registry
	id       uint64
	call     Call
	ladder   *ladder
	answered time.Time

	mu       sync.Mutex
	progress Progress
	parties  *parties // nil until the first look
}

// parties are parsed once, as a search looks at every call.
type parties struct{ calling, called string }

// Publish shows what the call has come to.
func (e *Entry) Publish(now Progress) {
	e.mu.Lock()
	before := e.progress
	e.progress = now
	e.mu.Unlock()
	if now.Status.IsSuccess() && !before.Status.IsSuccess() {
		e.answered = time.Now()
	}
	if now.Responded && !before.Responded {
		e.registry.observer.SetUp(e.call.Service, time.Since(e.ladder.began))
	}
}

// Rename gives the call to another service and rule.
func (e *Entry) Rename(service, rule string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.call.Service, e.call.Rule = service, rule
}

// NewCallID names an outgoing leg, whose messages then join the call's ladder.
func (e *Entry) NewCallID(peer Peer, suffix string) string {
	callID := sipmsg.NewToken() + suffix
	e.registry.tracer.follow(e.ladder, outgoingLeg(callID), peer)
	return callID
}

// Retire moves the call among the recent ones, and writes its record. Each step is taken
// even if an earlier one panics.
func (e *Entry) Retire(summary *Summary) {
	r := e.registry
	defer r.unrecorded.Done()
	record := e.leave(summary)
	record.mask(*r.masking.Load())
	defer record.log(r.log)
	r.observer.Ended(record)
}

func (e *Entry) leave(summary *Summary) *Record {
	ended := &endedCall{view: View{ID: e.id, CallID: e.call.Invite.ID.CallID, State: Ended, Outcome: summary.Outcome}, ladder: e.ladder}
	defer e.registry.moveToRecent(ended)
	record := e.record(summary)
	ended.view, ended.media = e.view(), record.Media
	last := &ended.view
	for _, text := range [...]*string{&last.CallID, &last.FromTag, &last.Calling, &last.Called} {
		*text = strings.Clone(*text) // or it would keep all of the INVITE
	}
	last.State, last.Hears, last.Playing = Ended, criteria.Nothing, ""
	last.Ended, last.Outcome, last.Status = record.Ended, record.Outcome, record.Status
	return record
}

func (e *Entry) parsedParties() *parties {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.parties == nil {
		invite := e.call.Invite
		dialled, _ := sipmsg.ParseURI(invite.URI) // checked on arrival
		e.parties = &parties{calling(invite.Headers), number.User(dialled)}
	}
	return e.parties
}

func (e *Entry) view() View {
	req := e.call.Invite
	parties := e.parsedParties()
	e.mu.Lock()
	now, service, rule := e.progress, e.call.Service, e.call.Rule
	e.mu.Unlock()
	v := View{
		ID: e.id, CallID: req.ID.CallID, FromTag: req.ID.FromTag, Began: e.ladder.began,
		Calling: parties.calling, Called: parties.called, Target: now.Target,
		Service: service, Rule: rule, State: Early, Hears: cmp.Or(now.Hears, criteria.Nothing),
		Playing: now.Playing, Codec: now.Codec, Criteria: now.Criteria,
	}
	if now.Status.IsSuccess() {
		v.State = Answered
	}
	return v
}

// Rule names the rule that took the call, if any did.
func (e *Entry) Rule() string { return e.call.Rule }
