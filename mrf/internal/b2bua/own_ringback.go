package b2bua

import (
	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
)

// OwnRingback is what a subscriber's callers hear while the subscriber's own phone rings (3GPP TS 24.182).
type OwnRingback struct {
	Tune       string
	EarlyMedia config.EarlyMedia
}

// chooseRingback takes the subscriber's own if there is one, and otherwise the rule's.
func (r *Relay) chooseRingback() {
	o := &r.options
	mode, earlyMedia, name, server := o.RingbackMode, o.EarlyMedia, o.Ringback, o.RingbackServer
	if o.Own.Tune != "" {
		mode, earlyMedia, name, server = criteria.Always, o.Own.EarlyMedia, o.Own.Tune, ""
	}
	r.policy.Ringback, r.policy.KeepOwn, r.server.uri = mode, earlyMedia == config.KeepOwn, server
	r.local.setRingback(name)
}

func (r *Relay) endOwnRingback() {
	if r.options.Own.Tune != "" {
		r.options.Own = OwnRingback{}
		r.chooseRingback()
		r.apply(criteria.OwnRingbackEnded)
	}
}
