package config

import (
	"log/slog"
	"net/netip"
	"strconv"
	"time"

	"github.com/ims-mrf/mrf/internal/typed"
)

// schema declares every key. Its rows drive Default, Load, Complete and RevertRestartKeys, and
// name the variables.
var schema = section(
	key("country", func(c *Config) *string { return &c.Country }, choice(countries...)).withDefault("us"),
	key("sip", func(c *Config) *SIP { return &c.SIP }, sipKeys),
	key("rtp", func(c *Config) *RTP { return &c.RTP }, rtpKeys),
	key("http", func(c *Config) *HTTP { return &c.HTTP }, httpKeys),
	key("prompts", func(c *Config) *Prompts { return &c.Prompts }, promptsKeys),
	key("state", func(c *Config) *State { return &c.State }, stateKeys),
	key("dns", func(c *Config) *DNS { return &c.DNS }, dnsKeys),
	key("enum", func(c *Config) *ENUM { return &c.ENUM }, enumKeys),
	key("calls", func(c *Config) *Calls { return &c.Calls }, callsKeys),
	key("records", func(c *Config) *Records { return &c.Records }, recordsKeys),
	key("log", func(c *Config) *Log { return &c.Log }, logKeys),
	key("schedules", func(c *Config) *map[string]Schedule { return &c.Schedules }, scheduleTable),
	key("rules", func(c *Config) *[]Rule { return &c.Rules }, ruleList),
)

var sipKeys = section(
	key("listen", func(s *SIP) *[]Listener { return &s.Listen }, list(scalar(parseListener))).
		withDefault("udp://127.0.0.1:5060, tcp://127.0.0.1:5060").needsRestart(),
	key("trusted", func(s *SIP) *[]netip.Prefix { return &s.Trusted }, emptyIsNone(list(network))).withDefault("127.0.0.0/8, ::1/128"),
	key("behind_nat", func(s *SIP) *[]netip.Prefix { return &s.BehindNAT }, optionalList(network)),
	key("domain", func(s *SIP) *string { return &s.Domain }, textual(typed.Domain)).withDefault("mrf.invalid"),
	key("session_expires", func(s *SIP) *time.Duration { return &s.SessionExpires }, sessionInterval).withDefault("30m"),
	key("min_session_expires", func(s *SIP) *time.Duration { return &s.MinSessionExpires }, sessionInterval).withDefault("90s"),
	key("next_hop", func(s *SIP) *string { return &s.NextHop }, textual(parseNextHop)),
	key("early_media_from_sdp", func(s *SIP) *[]netip.Prefix { return &s.EarlyMediaFromSDP }, optionalList(network)),
	key("advertise", func(s *SIP) *netip.Addr { return &s.Advertise }, addressOrAuto).needsRestart(),
	key("dscp", func(s *SIP) *DSCP { return &s.DSCP }, codePoint).withDefault("CS5").needsRestart(), // RFC 4594 section 4.2
	key("tls", func(s *SIP) *Certificates { return &s.TLS }, tlsKeys).needsRestart(),
)

var tlsKeys = section(
	key("certificate", func(c *Certificates) *string { return &c.Certificate }, filePath()),
	key("key", func(c *Certificates) *string { return &c.Key }, filePath()),
	key("ca", func(c *Certificates) *string { return &c.CA }, filePath()),
	key("client_auth", func(c *Certificates) *ClientAuth { return &c.ClientAuth },
		choice(ClientAuthNone, ClientAuthOptional, ClientAuthRequired)).withDefault("none"),
)

var rtpKeys = section(
	key("ports", func(r *RTP) *PortRange { return &r.Ports }, spelled(parsePortRange, PortRange.String)).withDefault("20000-39999").needsRestart(),
	key("address", func(r *RTP) *netip.Addr { return &r.Address }, addressOrAuto).needsRestart(),
	key("backend", func(r *RTP) *Backend { return &r.Backend },
		choice(BackendAuto, BackendIOUring, BackendSend, BackendNet, BackendSharedPort, BackendXDP)).withDefault("auto").needsRestart(),
	key("shards", func(r *RTP) *int { return &r.Shards }, number(0, 1024)).needsRestart(),
	key("codecs", func(r *RTP) *[]Codec { return &r.Codecs }, optionalList(textual(parseCodec))).needsRestart(),
	key("advertise", func(r *RTP) *netip.Addr { return &r.Advertise }, addressOrAuto).needsRestart(),
	key("allow", func(r *RTP) *[]netip.Prefix { return &r.Allow }, optionalList(network)),
	key("srtp", func(r *RTP) *SRTP { return &r.SRTP }, choice(SRTPAllow, SRTPRequire, SRTPOff)).withDefault("allow"),
	key("dscp", func(r *RTP) *DSCP { return &r.DSCP }, codePoint).withDefault("EF").needsRestart(), // RFC 4594 section 4.1
)

var httpKeys = section(
	key("listen", func(h *HTTP) *netip.AddrPort { return &h.Listen }, zeroIsOff(scalar(parseHTTPListen))).withDefault("127.0.0.1:8080").needsRestart(),
	key("pprof", func(h *HTTP) *bool { return &h.Pprof }, boolean).needsRestart(),
	key("token", func(h *HTTP) *string { return &h.Token }, secretToken).needsRestart(),
)

var promptsKeys = section(
	key("dir", func(p *Prompts) *string { return &p.Dir }, filePath()).needsRestart(),
	key("fetch", func(p *Prompts) *[]string { return &p.Fetch }, optionalList(textual(parseFetchPrefix))),
	key("memory", func(p *Prompts) *int64 { return &p.Memory }, spelled(parseMemory, formatMemory)).withDefault("1GiB").needsRestart(),
	key("cache_size", func(p *Prompts) *int64 { return &p.CacheSize }, spelled(parseCacheSize, formatCacheSize)).withDefault("10GiB").needsRestart(),
	key("loudness", func(p *Prompts) *int { return &p.Loudness }, spelled(parseLoudness, strconv.Itoa)).needsRestart(),
	key("sequences", func(p *Prompts) *map[string][]Step { return &p.Sequences }, sequenceTable),
)

var dnsKeys = section(
	key("servers", func(d *DNS) *[]netip.AddrPort { return &d.Servers }, dnsServers),
)

var enumKeys = section(
	key("suffix", func(e *ENUM) *string { return &e.Suffix }, textual(parseSuffix)),
	key("servers", func(e *ENUM) *[]netip.AddrPort { return &e.Servers }, dnsServers),
)

var callsKeys = section(
	key("max_duration", func(c *Calls) *time.Duration { return &c.MaxDuration }, duration).withDefault("4h"),
	key("max_early", func(c *Calls) *time.Duration { return &c.MaxEarly }, duration).withDefault("5m"),
	key("max_precondition", func(c *Calls) *time.Duration { return &c.MaxPrecondition }, duration).withDefault("15s"),
	key("media_timeout", func(c *Calls) *time.Duration { return &c.MediaTimeout }, spelled(parseDurationOrOff, time.Duration.String)).withDefault("1m"),
	key("max_active", func(c *Calls) *int { return &c.MaxActive }, callCount).withDefault("20000"),
	key("max_rate", func(c *Calls) *int { return &c.MaxRate }, number(0, 1_000_000)),
	key("max_load", func(c *Calls) *int { return &c.MaxLoad }, number(1, 100)).withDefault("70"),
	key("max_lateness", func(c *Calls) *time.Duration { return &c.MaxLateness }, duration).withDefault("2ms"),
	key("reserve", func(c *Calls) *int { return &c.Reserve }, callCount).withDefault("100"),
	key("drain_timeout", func(c *Calls) *time.Duration { return &c.DrainTimeout }, duration).withDefault("30s"),
	key("drain_answered", func(c *Calls) *DrainAnswered { return &c.DrainAnswered }, choice(EndAnswered, WaitForAnswered, LeaveAnswered)).withDefault("end"),
)

var recordsKeys = section(
	key("file", func(r *Records) *string { return &r.File }, filePath()),
)

var logKeys = section(
	key("level", func(l *Log) *slog.Level { return &l.Level }, scalar(parseLevel)).withDefault("info"),
	key("format", func(l *Log) *LogFormat { return &l.Format }, scalar(oneOf(LogText, LogJSON))).withDefault("text").needsRestart(),
	key("mask_numbers", func(l *Log) *bool { return &l.MaskNumbers }, boolean),
	key("mask_digits", func(l *Log) *bool { return &l.MaskDigits }, boolean),
)

// The types that several keys share.
var (
	network         = scalar(parseNetwork)
	addressOrAuto   = scalar(parseMediaAddress)
	dnsServers      = optionalList(scalar(parseDNSServer))
	sessionInterval = spelled(parseSessionInterval, time.Duration.String)
	codePoint       = spelled(parseDSCP, func(d DSCP) string { return strconv.Itoa(max(int(d), 0)) })
	callCount       = number(1, 10_000_000)
)

// countries are those that have built-in tones.
var countries = []string{"au", "br", "cn", "de", "es", "fr", "gb", "in", "it", "jp", "kr", "ru", "us"}
