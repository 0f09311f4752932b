package callinfo

import (
	"time"

	"github.com/ims-mrf/mrf/internal/mask"
	"github.com/ims-mrf/mrf/mrf/internal/criteria"
	"github.com/ims-mrf/mrf/mrf/internal/ims"
	"github.com/ims-mrf/mrf/mrf/internal/number"
	"github.com/ims-mrf/mrf/mrf/internal/sip/sipmsg"
)

// RecordVersion changes only if a field goes or changes its meaning.
const RecordVersion = 1

// Record is all that is kept of a call. Numbers and digits are masked as the configuration says.
type Record struct {
	Version int    `json:"version"`
	CallID  string `json:"call_id"`
	FromTag string `json:"from_tag"`
	ICID    string `json:"icid,omitempty"`

	Began    time.Time `json:"began"`
	Answered time.Time `json:"answered,omitzero"`
	Ended    time.Time `json:"ended"`

	Source  string `json:"source"`
	From    string `json:"from"`
	URI     string `json:"uri"`
	Calling string `json:"calling"`
	Called  string `json:"called"`
	Target  string `json:"target,omitempty"`

	Service  string             `json:"service,omitempty"`
	Rule     string             `json:"rule,omitempty"`
	Prompts  []string           `json:"prompts,omitempty"`
	Codec    string             `json:"codec,omitempty"`
	Criteria *criteria.Criteria `json:"criteria,omitempty"` // of a call that was put through
	Digits   string             `json:"digits,omitempty"`

	Outcome Outcome `json:"outcome"`
	Status  int     `json:"status"`
	Cause   string  `json:"cause,omitempty"`
	Warning string  `json:"warning,omitempty"`

	Packets uint64  `json:"packets"`
	FarEnd  *FarEnd `json:"far_end,omitempty"`
	Media   *Media  `json:"media,omitempty"`
}

// FarEnd is the caller's last RTCP report.
type FarEnd struct {
	Lost     int     `json:"lost"`
	JitterMS float64 `json:"jitter_ms"`
}

// calling prefers the identity that the network asserts.
func calling(headers sipmsg.Headers) string {
	identity := headers.First(ims.IdentityHeader)
	if identity == "" {
		identity = headers.Get("From")
	}
	address, _ := sipmsg.ParseAddress(identity) // a broken identity names nobody
	return number.User(address.URI)
}

func (e *Entry) record(summary *Summary) *Record {
	req, last, parties := e.call.Invite, &e.progress, e.parsedParties()
	from, _ := sipmsg.ParseAddress(req.Headers.Get("From")) // checked on arrival
	r := &Record{
		Version: RecordVersion, CallID: req.ID.CallID, FromTag: req.ID.FromTag,
		ICID:  sipmsg.Unquote(ims.ChargingVectorOf(req.Headers).ICID),
		Began: e.ladder.began.UTC(), Answered: e.answered.UTC(), Ended: time.Now().UTC(),
		Source: req.Flow.Remote.String(), From: from.URI.String(), URI: mask.Query(req.URI),
		Calling: parties.calling, Called: parties.called, Target: last.Target,
		Service: e.call.Service, Rule: e.call.Rule, Prompts: summary.Prompts, Codec: last.Codec, Digits: summary.Digits,
		Outcome: summary.Outcome, Status: int(last.Status),
		Cause: summary.Headers.Get(ims.ReasonHeader), Warning: summary.Headers.Get("Warning"),
		Packets: summary.Caller.PacketsSent, Media: mediaOf(&summary.Caller, &summary.Callee),
	}
	if last.Relayed {
		r.Criteria = new(last.Criteria)
	}
	if summary.Caller.Reported {
		r.FarEnd = &FarEnd{summary.Caller.PacketsLost, float64(summary.Caller.Jitter) / float64(time.Millisecond)}
	}
	return r
}
