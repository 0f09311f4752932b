package callinfo

// Outcome is why a call ended, in the words of the log.
type Outcome string

// Every call ends with one of these.
const (
	Completed        Outcome = "completed"         // the announcement played to its end
	MediaUnreachable Outcome = "media_unreachable" // as Completed, but the RTP drew ICMP errors
	Cancelled        Outcome = "cancelled"
	CallerHungUp     Outcome = "caller_hung_up"
	CalleeHungUp     Outcome = "callee_hung_up"
	CalleeFailed     Outcome = "callee_failed"
	Rejected         Outcome = "rejected" // by a rule
	DiversionLimit   Outcome = "diversion_limit"
	Loop             Outcome = "loop"
	NoRoute          Outcome = "no_route"
	BadRequest       Outcome = "bad_request"
	NoService        Outcome = "no_service"
	NoPrompt         Outcome = "no_prompt"
	NoSession        Outcome = "no_session" // offer and answer failed
	NoBearer         Outcome = "no_bearer"  // preconditions were not met
	NoPorts          Outcome = "no_ports"
	NoPrack          Outcome = "no_prack"
	NoAck            Outcome = "no_ack"
	SessionExpired   Outcome = "session_expired"
	PeerGone         Outcome = "peer_gone"
	MediaTimeout     Outcome = "media_timeout" // the media of an anchored call stopped both ways
	MaxEarly         Outcome = "max_early"
	MaxDuration      Outcome = "max_duration"
	EndedByOperator  Outcome = "operator"
	Shutdown         Outcome = "shutdown"
	LeftTalking      Outcome = "left_talking" // the server stopped, and sent no BYE
	InternalError    Outcome = "internal_error"
)
