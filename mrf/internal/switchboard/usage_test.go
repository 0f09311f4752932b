package switchboard_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/siptest"
)

var (
	referTo      = with("Refer-To: <sip:dave@example.test>")
	stillActive  = with("Subscription-State: active;expires=60")
	lastNotify   = with("Subscription-State: terminated;reason=noresource")
	notOfTheCall = []sipmsg.Method{"NOTIFY", "SUBSCRIBE", "REFER", "MESSAGE", "OPTIONS", "FOO"}
)

func referEvent(refer sipmsg.Identity) string {
	return fmt.Sprint("Event: refer;id=", refer.CSeq.Number)
}

// RFC 5057 section 5.1.
func TestAFailureEndsOnlyItsTransactionOrSubscription(t *testing.T) {
	t.Parallel()
	for _, method := range append(slices.Clone(notOfTheCall), "INFO") {
		inBothDirections(t, string(method), func(c conversation) {
			statuses := []sipmsg.Status{400, 403, 405, 469, 480, 486, 489, 500, 501, 504, 603}
			if method != "INFO" {
				statuses = append(statuses, 408, 481)
			}
			if method == "REFER" {
				statuses = append(statuses, 404, 484)
			}
			for _, status := range statuses {
				req := c.near.Send(method, with("Event: dialog"))
				c.far.Expect(method).Respond(status)
				req.Expect(status)
			}
			c.hangUp()
		})
	}
}

// RFC 5057 section 5.2.
func TestATimeOutEndsOnlyItsUsage(t *testing.T) {
	t.Parallel()
	for _, method := range notOfTheCall {
		inBothDirections(t, string(method), func(c conversation) {
			req := c.near.Send(method, with("Event: dialog"))
			c.far.Expect(method)
			c.Sleep(siptest.Timeout)
			req.Expect(408)
			c.hangUp()
		})
	}
	inBothDirections(t, "INFO", func(c conversation) {
		req := c.near.Send("INFO")
		c.far.Expect("INFO")
		c.Sleep(siptest.Timeout)
		req.Expect(500)
		c.wantPeerGone()
	})
}

func TestAFailureThatEndsTheCall(t *testing.T) {
	t.Parallel()
	fails := func(method sipmsg.Method, status, passedOn sipmsg.Status) {
		inBothDirections(t, fmt.Sprint(method, " ", status), func(c conversation) {
			req := c.near.Send(method, with("Event: dialog"))
			if c.far.Expect(method).Respond(status); method == "INVITE" {
				c.far.Expect("ACK")
			}
			req.Expect(passedOn)
			c.wantPeerGone()
		})
	}
	methods := []sipmsg.Method{"NOTIFY", "SUBSCRIBE", "MESSAGE", "OPTIONS", "FOO", "INFO", "INVITE"}
	for i, status := range []sipmsg.Status{404, 410, 416, 482, 483, 484, 485, 502, 604} {
		fails(methods[i%len(methods)], status, status)
	}
	for _, method := range []sipmsg.Method{"INFO", "INVITE"} {
		fails(method, 481, 500)
		fails(method, 408, 500)
	}
}

func TestOnlyALostPartyEndsAnEmergencyCall(t *testing.T) {
	t.Parallel()
	for _, status := range []sipmsg.Status{408, 481} {
		trunkRun(t, fmt.Sprint(status), func(s trunk) {
			c := conversation{trunk: s, invite: s.call(police)}
			c.far.Dialog = s.hop.Expect("INVITE").Respond(200, s.hop.SDP()).Expect("ACK").Dialog
			c.near.Dialog = c.invite.Expect(200).Ack()
			info := c.near.Send("INFO")
			c.far.Expect("INFO").Respond(404)
			info.Expect(404)
			s.Sleep(15 * time.Minute)
			c.near.Expect("UPDATE").Respond(200) // turns the session timer off
			s.Sleep(45 * time.Minute)
			c.near.Expect("OPTIONS").Respond(404)
			c.far.Expect("OPTIONS").Respond(status)
			c.wantPeerGone()
		})
	}
}

// refer starts a subscription whose REFER has another CSeq on each leg.
func (c conversation) refer(accept ...siptest.Option) (nearEvent, farEvent string) {
	c.T.Helper()
	c.near.Send("PRACK", with("RAck: 1 1 INVITE")).Expect(481) // uses up numbers on one leg only
	c.near.Send("PRACK", with("RAck: 1 1 INVITE")).Expect(481)
	refer := c.near.Send("REFER", referTo)
	crossed := c.far.Expect("REFER")
	crossed.Respond(202, accept...)
	refer.Expect(202)
	if refer.ID.CSeq == crossed.ID.CSeq {
		c.T.Fatal("the legs have the same CSeq")
	}
	return referEvent(refer.ID), referEvent(crossed.ID)
}

func (c conversation) notify(farEvent, nearEvent string, state siptest.Option, status sipmsg.Status) {
	c.T.Helper()
	notify := c.far.Send("NOTIFY", with(farEvent), state, siptest.Body("message/sipfrag", "SIP/2.0 200 OK\r\n"))
	c.near.Expect("NOTIFY").Want(nearEvent, "Content-Type: message/sipfrag").Respond(status)
	notify.Expect(status)
}

// RFC 3515 section 2.4.6.
func TestEachLegKnowsAReferByItsOwnCSeq(t *testing.T) {
	t.Parallel()
	inBothDirections(t, "two transfers", func(c conversation) {
		nearFirst, farFirst := c.refer()
		nearSecond, farSecond := c.refer()
		c.notify("Event: refer", "Event: refer", stillActive, 200)
		c.notify(farSecond, nearSecond, stillActive, 200)
		refresh := c.near.Send("SUBSCRIBE", with(nearSecond))
		c.far.Expect("SUBSCRIBE").Want(farSecond).Respond(200)
		refresh.Expect(200)
		c.notify(farFirst, nearFirst, lastNotify, 200)
		c.notify(farSecond, nearSecond, lastNotify, 200)
		c.hangUp()
	})
	inBothDirections(t, "a NOTIFY before the 202", func(c conversation) {
		refer := c.near.Send("REFER", referTo, with("CSeq: 70 REFER"))
		crossed := c.far.Expect("REFER")
		c.notify(referEvent(crossed.ID), "Event: refer;id=70", lastNotify, 200)
		crossed.Respond(202)
		refer.Expect(202)
		c.near, c.far = c.far, c.near
		c.hangUp()
	})
}

// RFC 5057 section 5.5.
func TestASubscriptionOutlivesTheBye(t *testing.T) {
	t.Parallel()
	wantOver := func(c conversation, farEvent string) {
		c.T.Helper()
		c.far.Send("NOTIFY", with(farEvent), stillActive).Expect(481)
		if left := c.server.Stats(); left.Calls+left.Legs > 0 {
			c.T.Errorf("the server has %+v", left)
		}
	}
	inBothDirections(t, "until its last NOTIFY", func(c conversation) {
		nearEvent, farEvent := c.refer()
		c.hangUp()
		c.server.Log.WantEnded(c.invite)
		c.Sleep(time.Minute)
		c.far.Send("INFO").Expect(481)
		c.far.Send("NOTIFY", with("Event: dialog"), stillActive).Expect(481)
		c.notify(farEvent, nearEvent, stillActive, 200)
		c.notify(farEvent, nearEvent, lastNotify, 200)
		wantOver(c, farEvent)
	})
	inBothDirections(t, "for 90 s at most", func(c conversation) {
		_, farEvent := c.refer()
		c.hangUp()
		c.Sleep(90 * time.Second)
		wantOver(c, farEvent)
	})
	inBothDirections(t, "unless it got 481", func(c conversation) {
		nearEvent, farEvent := c.refer()
		c.notify(farEvent, nearEvent, stillActive, 481)
		c.hangUp()
		wantOver(c, farEvent)
	})
	inBothDirections(t, "unless there is none", func(c conversation) {
		_, farEvent := c.refer(with("Refer-Sub: false"))
		c.hangUp()
		wantOver(c, farEvent)
	})
	inBothDirections(t, "if it is among the last 32", func(c conversation) {
		for id := range 33 {
			subscribe := c.near.Send("SUBSCRIBE", with(fmt.Sprint("Event: conference;id=", id)))
			c.far.Expect("SUBSCRIBE").Respond(200)
			subscribe.Expect(200)
		}
		c.hangUp()
		c.far.Send("NOTIFY", with("Event: conference;id=0"), stillActive).Expect(481)
		c.notify("Event: conference;id=1", "Event: conference;id=1", stillActive, 200)
	})
}

// RFC 5057 section 5.4.
func TestSubscriptionsRefreshTheTarget(t *testing.T) {
	t.Parallel()
	for method, user := range map[sipmsg.Method]string{"SUBSCRIBE": "moved", "NOTIFY": "moved", "REFER": "moved", "MESSAGE": "phone"} {
		inBothDirections(t, string(method), func(c conversation) {
			send := func(contact string, status sipmsg.Status) {
				req := c.near.Send(method, with("Event: dialog", "Contact: <"+c.near.peer.URI(contact)+">"))
				c.far.Expect(method).Respond(status, with("Contact: <"+c.far.peer.URI(contact)+">"))
				req.Expect(status)
			}
			send("moved", 200)
			send("refused", 403)
			for _, pair := range [][2]talker{{c.near, c.far}, {c.far, c.near}} {
				info := pair[0].Send("INFO")
				crossed := pair[1].Expect("INFO")
				if want := pair[1].peer.URI(user); crossed.URI != want {
					c.T.Errorf("the INFO is for %s, want %s", crossed.URI, want)
				}
				crossed.Respond(200)
				info.Expect(200)
			}
			c.hangUp()
		})
	}
}
