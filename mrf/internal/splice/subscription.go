package splice

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
)

const (
	// maxSubscriptions bounds those that one call keeps track of. The oldest makes room.
	maxSubscriptions = 32
	// afterCallLimit is how long a subscription may outlive its call: time for the target of a transfer to answer.
	afterCallLimit = 90 * time.Second

	referEvent = "refer"
)

// subscription is one that crosses between two parties (RFC 6665).
type subscription struct {
	event                string
	subscriber, notifier subscriptionEnd
}

// subscriptionEnd has the id by which a party knows a subscription. That of a REFER is its
// CSeq, which differs between the legs (RFC 3515 section 2.4.6).
type subscriptionEnd struct {
	*Party
	id string
}

// ends returns the sender of a method in the subscription, and its receiver.
func (s *subscription) ends(method sipmsg.Method) (from, to subscriptionEnd) {
	if method == sipmsg.Notify {
		return s.notifier, s.subscriber
	}
	return s.subscriber, s.notifier
}

func eventOf(req *ua.Request) (event, id string) {
	event, params := sipmsg.CutParams(req.Headers.Get("Event"))
	return event, params.Get("id")
}

// subscriptionOf returns the known subscription that a request of the party's belongs to, or nil.
func (p *Party) subscriptionOf(req *ua.Request) *subscription {
	if req.Method == sipmsg.Refer {
		return nil
	}
	event, id := eventOf(req)
	for _, s := range p.session.subscriptions {
		// The first REFER's id may be left out.
		if from, _ := s.ends(req.Method); from.Party == p && s.event == event && (id == from.id || id == "" && event == referEvent) {
			return s
		}
	}
	return nil
}

// subscribe notes a subscription as its request is about to cross, since a NOTIFY may overtake the 2xx.
func (p *Party) subscribe(req *ua.Request) *subscription {
	event, id := eventOf(req)
	s := &subscription{event, subscriptionEnd{p, id}, subscriptionEnd{p.peer, id}}
	if req.Method == sipmsg.Refer {
		s.event = referEvent
		s.subscriber.id = strconv.FormatUint(uint64(req.ID.CSeq.Number), 10)
		s.notifier.id = strconv.FormatUint(uint64(p.peer.Dialog.NextCSeq()), 10)
	}
	session := p.session
	if len(session.subscriptions) == maxSubscriptions {
		session.unsubscribe(session.subscriptions[0])
	}
	session.subscriptions = append(session.subscriptions, s)
	for _, party := range [...]*Party{p, p.peer} {
		party.Dialog.KeepForSubscriptions(party.requestedAfterCall)
	}
	return s
}

func (s *Session) unsubscribe(ended *subscription) {
	s.subscriptions = slices.DeleteFunc(s.subscriptions, func(each *subscription) bool { return each == ended })
	for _, p := range [...]*Party{ended.subscriber.Party, ended.notifier.Party} {
		if !slices.ContainsFunc(s.subscriptions, func(each *subscription) bool { return each.subscriber.Party == p || each.notifier.Party == p }) {
			p.Dialog.KeepForSubscriptions(nil)
		}
	}
	if len(s.subscriptions) == 0 {
		s.afterCall.Stop()
	}
}

// limitSubscriptions follows the end of the call.
func (s *Session) limitSubscriptions() {
	if len(s.subscriptions) == 0 || s.afterCall.Pending() {
		return
	}
	s.afterCall = s.loop.After(afterCallLimit, func() {
		for len(s.subscriptions) > 0 {
			s.unsubscribe(s.subscriptions[0])
		}
	})
}

// relaySubscription passes a SUBSCRIBE, NOTIFY or REFER on to the party's peer.
func (p *Party) relaySubscription(req *ua.Request) {
	switch s := p.subscriptionOf(req); {
	case s != nil:
		s.relay(req, endsSubscription(req))
	case req.Method == sipmsg.Notify: // one that nobody asked for is the peer's to judge
		p.relayRequest(req)
	default:
		p.subscribe(req).relay(req, func(result ua.Result) bool {
			wanted, _ := sipmsg.CutParams(result.Headers.Get("Refer-Sub")) // RFC 4488
			return result.Status.IsFailure() || strings.EqualFold(wanted, "false")
		})
	}
}

func (p *Party) requestedAfterCall(req *ua.Request) {
	if s := p.subscriptionOf(req); s != nil {
		s.relay(req, endsSubscription(req))
	} else {
		req.Respond(sipmsg.Reply{Status: sipmsg.DoesNotExist})
	}
}

// endsSubscription returns the test for the response to a request in a subscription that exists.
func endsSubscription(req *ua.Request) func(ua.Result) bool {
	state, _ := sipmsg.CutParams(req.Headers.Get("Subscription-State"))
	return func(result ua.Result) bool {
		return result.EndsSubscription() || result.Status.IsSuccess() && strings.EqualFold(state, "terminated")
	}
}

func (s *subscription) relay(req *ua.Request, isEndedBy func(ua.Result) bool) {
	from, to := s.ends(req.Method)
	content := to.content(req.Message, req.Body)
	if event, params := sipmsg.CutParams(req.Headers.Get("Event")); params.Has("id") && from.id != to.id {
		content.Headers = content.Headers.Without("Event")
		content.Headers.Add("Event", event+string(params.With("id", to.id)))
	}
	to.Dialog.Send(req.Method, content, func(result ua.Result) {
		from.relayResponse(req, result)
		if isEndedBy(result) {
			from.session.unsubscribe(s)
		}
	})
}
