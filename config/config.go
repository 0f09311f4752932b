// Package config turns defaults, a YAML file, MRF_* variables and flags, in
// rising order of precedence, into one validated value.
//
// A key is a field of [Config] and a row of the schema, which holds its type, its default and
// whether it needs a restart. docs/configuration.md describes every key.
package config

import (
	"log/slog"
	"math"
	"net/netip"
	"time"
)

// Config is everything that an operator can set. A server shares it between
// goroutines, so it must not change once handed over.
type Config struct {
	// Country is a lower-case ISO 3166-1 code. It chooses the tones and the
	// language of the built-in prompts.
	Country string
	SIP     SIP
	RTP     RTP
	HTTP    HTTP
	Prompts Prompts
	Calls   Calls
	Log     Log
	Records Records
	DNS     DNS
	ENUM    ENUM
	State   State
	// Schedules are named by rules and by subscribers' profiles.
	Schedules map[string]Schedule
	// Rules are tried in order. Load leaves them nil unless the file has a list, even an empty one.
	Rules []Rule
}

// SIP configures signalling.
type SIP struct {
	Listen []Listener
	// Trusted lists the networks that may call.
	Trusted []netip.Prefix
	// BehindNAT lists the networks whose peers are reached where their packets come from,
	// whatever addresses their messages name. It lets nobody call.
	BehindNAT []netip.Prefix
	// Domain is our inter-operator identifier (RFC 7315 section 4.6).
	Domain string
	// SessionExpires and MinSessionExpires are the session interval that we
	// prefer and the shortest that we accept (RFC 4028), in whole seconds.
	SessionExpires    time.Duration
	MinSessionExpires time.Duration
	// NextHop is the SIP URI to which onward calls go when they have no Route, or empty.
	NextHop string
	// EarlyMediaFromSDP lists the networks whose SDP in an 18x means early media, even
	// without P-Early-Media.
	EarlyMediaFromSDP []netip.Prefix
	// Advertise, if set, stands for our address of its family in Via and Contact, and by default in SDP.
	Advertise netip.Addr
	DSCP      DSCP
	TLS       Certificates
}

// RTP configures media.
type RTP struct {
	Ports PortRange
	// Address is where media is sent from. The zero value means the address of
	// the SIP listener that took the call.
	Address netip.Addr
	Backend Backend
	// Shards is the number of pacer threads. Zero means one for each core.
	Shards int
	// Codecs are those that may be used, best first. Empty means all, in the order of the caller's offer.
	Codecs []Codec
	// Advertise, if set, stands for our address of its family in SDP. The zero value means SIP.Advertise.
	Advertise netip.Addr
	DSCP      DSCP
	// Allow lists the networks that RTP and RTCP may be sent to. Empty means any.
	Allow []netip.Prefix
	SRTP  SRTP
}

// SRTP says whether our own media is encrypted (RFC 4568).
type SRTP string

// The values of rtp.srtp.
const (
	SRTPAllow   SRTP = "allow" // if the peer offers it
	SRTPRequire SRTP = "require"
	SRTPOff     SRTP = "off"
)

// Backend is a way of handing RTP packets to the kernel.
type Backend string

// The back ends. BackendAuto takes the first of the next three that works.
const (
	BackendAuto    Backend = "auto"
	BackendIOUring Backend = "io_uring"
	BackendSend    Backend = "send"
	BackendNet     Backend = "net"
	// BackendSharedPort sends from one port for each pacer, not for each call.
	BackendSharedPort Backend = "shared_port"
	// BackendXDP passes the kernel's IP stack by, and needs privileges.
	BackendXDP Backend = "xdp"
)

// HTTP configures the HTTP server.
type HTTP struct {
	// Listen is the zero value when HTTP is off. Port 0 means any free port.
	Listen netip.AddrPort
	// Pprof serves Go's profiles under /debug/pprof/.
	Pprof bool
	// Token admits a client to the console and the API. Without one, only loopback is served them.
	Token string
}

// Prompts says where the operator's audio is.
type Prompts struct {
	// Dir is empty when only the built-in prompts are served.
	Dir string
	// Sequences are played by name, as a prompt is. Look one up with [Prompts.Sequence].
	Sequences map[string][]Step
	// Fetch lists the prefixes of the http(s) URLs that may be played.
	Fetch []string
	// Memory is the most bytes that the audio of files may take in memory.
	Memory int64
	// CacheSize is the most bytes that the cache of encoded audio may take on disk, or NoCache.
	CacheSize int64
	// Loudness is the level of active speech, in dBFS, to which files are brought. Zero is off.
	Loudness int
}

// NoCache is the CacheSize that keeps encoded audio in memory alone.
const NoCache int64 = math.MinInt64

// Calls holds the limits on calls.
type Calls struct {
	// MaxDuration is the longest that any call lasts.
	MaxDuration time.Duration
	// MaxEarly is the longest that a call stays unanswered.
	MaxEarly time.Duration
	// MaxPrecondition is the longest that our audio waits for the caller's bearer (RFC 3312).
	MaxPrecondition time.Duration
	// MediaTimeout is how long an anchored call lasts with no media either way, or Never.
	MediaTimeout time.Duration
	// MaxActive is the most calls at once.
	MaxActive int
	// MaxRate is the most new calls a second. Zero is no limit.
	MaxRate int
	// MaxLoad is the percentage of the cores' time that calls may take. 100 is no limit.
	MaxLoad int
	// MaxLateness is how late the RTP pacers may run, on average, before calls are refused.
	MaxLateness time.Duration
	// Reserve is how many calls beyond MaxActive, and how many RTP streams, are kept for
	// priority calls. Zero means the default.
	Reserve int
	// DrainTimeout is how long calls may go on after SIGTERM.
	DrainTimeout time.Duration
	// DrainAnswered is what then becomes of answered calls that were put through.
	DrainAnswered DrainAnswered
}

// DrainAnswered is what a stopping server does with the answered calls that it has put through.
type DrainAnswered string

// The choices.
const (
	EndAnswered     DrainAnswered = "end"   // with a BYE on both legs
	WaitForAnswered DrainAnswered = "wait"  // a drain lasts until they are over
	LeaveAnswered   DrainAnswered = "leave" // with no BYE, if their media does not pass through us
)

// Records says where call records go.
type Records struct {
	// File is empty when none are kept.
	File string
}

// Log configures logging.
type Log struct {
	Level  slog.Level
	Format LogFormat
	// MaskNumbers and MaskDigits hide telephone numbers and key presses, in the log and in
	// call records.
	MaskNumbers, MaskDigits bool
}

// LogFormat is the shape of a log line.
type LogFormat string

// The log formats.
const (
	LogText LogFormat = "text"
	LogJSON LogFormat = "json"
)

// Default returns the configuration of a server given no settings. It is
// reachable from loopback only.
func Default() *Config {
	c := new(Config)
	schema.rows.setDefaults(c)
	return c
}

const (
	defaultSIPPort  = 5060
	defaultTLSPort  = 5061
	defaultHTTPPort = 8080
)
