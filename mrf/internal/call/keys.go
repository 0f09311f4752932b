package call

import (
	"slices"
	"time"

	"github.com/ims-mrf/mrf/mrf/internal/dtmf"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
	"github.com/ims-mrf/mrf/mrf/internal/sip/ua"
	"github.com/ims-mrf/mrf/rtpengine"
)

// maxDigits bounds the key presses that a call keeps for its record.
const maxDigits = 64

// TakeKey serves a request of the caller's if it is an INFO that tells of a key or a flash.
// The flow hears of a key as it does of one in RTP.
func (c *Call) TakeKey(req *ua.Request) (taken bool) {
	if req.Method != sipmsg.Info || !slices.ContainsFunc(req.Body.Other, dtmf.IsSignal) {
		return false
	}
	req.Respond(sipmsg.Reply{Status: sipmsg.OK})
	if key, isNew := c.keypad.FromINFO(req.Body, time.Now()); isNew {
		c.press(key)
	}
	return true
}

func (c *Call) takeRTPKey(key rune) {
	if !c.over && c.keypad.FromRTP(key, time.Now()) {
		c.press(key)
	}
}

func (c *Call) press(key rune) {
	if len(c.digits) < maxDigits {
		c.digits = append(c.digits, key)
	}
	c.flow.MediaEvent(rtpengine.Event{Kind: rtpengine.Digit, Digit: key})
}
