package config

import (
	"math"
	"time"
)

// Rule gives the calls that it matches one action. Exactly one is set, but that Ringback may
// stand beside a Forward, for the time that the dialled party rings.
type Rule struct {
	Name  string
	Match Match
	// Disabled is "enabled: false": the rule takes no call until it is switched on.
	Disabled bool

	Announce  *Announce
	Reject    *Reject
	Forward   *Forward
	Translate *Translate
	// Ringback plays the subscriber's own music, which its Ringback field names.
	Ringback *Onward
	// Assist adds ringback in front of someone else's forwarding server.
	Assist *Onward
	// Route puts the call through as it was dialled.
	Route      *Onward
	Subscriber *Subscriber

	Emergency          *Emergency
	AlternativeService *AlternativeService
}

// Match is the conditions that a call must all meet. The zero value matches every call.
type Match struct {
	// Called and Calling are a number without separators or a user name, either of which
	// may end in "*". Empty matches anyone.
	Called, Calling string
	Headers         []HeaderMatch
	// CalledList and CallingList stand in place of Called and Calling. Any one of their patterns must fit.
	CalledList, CallingList []string
	// Schedule, if set, names the schedule that must be open, or after [Outside] closed.
	Schedule string
}

// HeaderMatch holds if the header has the value, which may begin or end with "*".
// Case is ignored.
type HeaderMatch struct {
	Name, Value string
}

// None is the name of a prompt that plays nothing.
const None = "none"

// Announce plays a prompt, as the annc service does.
type Announce struct {
	Play   string
	Locale string
	// Params are param1 and so on, for a sequence.
	Params []string
	// Barge lets a key press end the announcement.
	Barge bool
	// Repeat is the plays in all, or Forever.
	Repeat int
	// Delay is the silence between plays. Duration, if not zero, limits the whole.
	Delay, Duration time.Duration
	// Early plays on a 183, and then sends Final with the cause Q850 if that is not zero.
	Early bool
	Final int
	Q850  int
}

// Forever is a Repeat with no end.
const Forever = -1

// Reject fails the call at once, with the cause Q850 if that is not zero.
type Reject struct {
	Status int
	Q850   int
}

// Onward says what the caller hears while a call is put through.
type Onward struct {
	Model      Model
	EarlyMedia EarlyMedia
	// Ringback is a prompt, or None.
	Ringback string
	// RingbackServer, if set, is the SIP URI of a server that plays the ringback. It may have
	// {called} and {calling}.
	RingbackServer string
	// Failure, if set, is a prompt to play before the callee's failure response.
	Failure string
	// Failures, if set, has other prompts for some failures.
	Failures *FailurePrompts
	Locale   string
	// Barge lets a key press skip the guidance and the Failure prompt.
	Barge bool
	// RingbackAfter is how long a caller who has had early media may hear nothing, or Never.
	// Zero stands for DefaultRingbackAfter.
	RingbackAfter time.Duration
	Redirect      Redirect
	// DiversionLimit is how often one call may be diverted, here and elsewhere. A Forward
	// has a field of that name itself, and ignores this one.
	DiversionLimit int
	Media          Media
	// CalleeSRTP is for anchored calls. Empty follows rtp.srtp.
	CalleeSRTP CalleeSRTP
}

// Media says which way the media of a call goes once it is put through.
type Media string

// The ways.
const (
	DirectMedia Media = "direct" // between the parties
	AnchorMedia Media = "anchor" // through this server
)

// CalleeSRTP is what an anchored call's callee is offered of SRTP.
type CalleeSRTP string

// The choices.
const (
	CalleeSRTPOff      CalleeSRTP = "off"
	CalleeSRTPOptional CalleeSRTP = "optional" // RFC 8643
	CalleeSRTPRequire  CalleeSRTP = "require"
)

// Redirect says what becomes of a callee's 300, 301 or 302.
type Redirect string

// The choices.
const (
	PassRedirect   Redirect = "pass"   // to the caller
	FollowRedirect Redirect = "follow" // as a deflection
)

// Values of RingbackAfter.
const (
	DefaultRingbackAfter = 2 * time.Second
	// Never leaves ringback to the callee's 180, and does not probe a RingbackServer.
	Never time.Duration = math.MaxInt64
)

// Model is how a change of media source is put to the caller.
type Model string

// The models of 3GPP TS 24.182.
const (
	Forking Model = "forking" // an early dialog for each source
	Gateway Model = "gateway" // one dialog, moved by UPDATE
)

// EarlyMedia says whether the callee's early media replaces ours.
type EarlyMedia string

// The choices.
const (
	PassCallee EarlyMedia = "pass"
	KeepOwn    EarlyMedia = "keep"
)

// Translate sends a call for a service number to its real destination.
type Translate struct {
	// To is a number without separators, or a SIP URI.
	To string
	// Guidance is a prompt, or None.
	Guidance string
	Invite   InviteTime
	Onward
}

// InviteTime is when the onward INVITE goes.
type InviteTime string

// The choices.
const (
	AfterGuidance  InviteTime = "after-guidance"
	DuringGuidance InviteTime = "during-guidance"
)

// Forward diverts a call.
type Forward struct {
	// To is a number without separators, or a SIP URI.
	To string
	// When is Always alone, or any of the other conditions.
	When []Condition
	// ToWhen, if set, replaces To and When. It has a target for any of the conditions but Always.
	ToWhen map[Condition]string
	// NoAnswerTimeout counts from the first 180.
	NoAnswerTimeout time.Duration
	// Guidance is a prompt, or None.
	Guidance string
	Invite   InviteTime
	// Notify sends the caller a 181.
	Notify  bool
	Privacy Privacy
	// DiversionLimit is how often one call may be forwarded, here and elsewhere.
	DiversionLimit int
	Onward
}

// Condition is when a call is forwarded.
type Condition string

// The conditions.
const (
	Always      Condition = "always"
	Busy        Condition = "busy"
	NoAnswer    Condition = "no-answer"
	Unreachable Condition = "unreachable"
)

// Privacy says whether the party that forwards a call may be revealed.
type Privacy string

// The values, as History-Info has them.
const (
	PrivacyHistory Privacy = "history"
	PrivacyNone    Privacy = "none"
)

// Emergency sends a dialled emergency number to an answering point.
type Emergency struct {
	// URN is urn:service:sos or one of its sub-services.
	URN string
	// AnsweringPoint is that point's own number, without separators.
	AnsweringPoint string
	// Domain, a host with an optional port, is the point's unless ENUM names another.
	Domain string
	// Default makes the rule take calls for a bare urn:service:sos, and those that no other rule fits.
	Default bool
}

// AlternativeService answers 380, so that the phone calls again as an emergency call.
type AlternativeService struct {
	Reason string
	// Action may be empty.
	Action PhoneAction
}

// PhoneAction is what a 380 tells the phone to do first (3GPP TS 24.229 section 7.6).
type PhoneAction string

// The actions.
const (
	EmergencyRegistration  PhoneAction = "emergency-registration"
	AnonymousEmergencyCall PhoneAction = "anonymous-emergencycall"
)
