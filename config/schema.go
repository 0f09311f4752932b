package config

import (
	"log/slog"
	"net/netip"
	"time"
)

// schema declares every key. A line here also gives the key its variable and
// its error messages; a test then asks for its row in docs/configuration.md.
var schema = section(
	key("country", func(c *Config) *string { return &c.Country }, scalar(oneOf(countries...))),
	key("sip", func(c *Config) *SIP { return &c.SIP }, section(
		key("listen", func(s *SIP) *[]Listener { return &s.Listen }, list(scalar(parseListener))),
		key("trusted", func(s *SIP) *[]netip.Prefix { return &s.Trusted }, list(scalar(parseNetwork))),
		key("domain", func(s *SIP) *string { return &s.Domain }, scalar(parseDomain)),
		key("session_expires", func(s *SIP) *time.Duration { return &s.SessionExpires }, scalar(parseSessionInterval)),
		key("min_session_expires", func(s *SIP) *time.Duration { return &s.MinSessionExpires }, scalar(parseSessionInterval)),
		key("next_hop", func(s *SIP) *string { return &s.NextHop }, scalar(parseNextHop)),
		key("early_media_from_sdp", func(s *SIP) *[]netip.Prefix { return &s.EarlyMediaFromSDP }, orEmpty(list(scalar(parseNetwork)))),
		key("advertise", func(s *SIP) *netip.Addr { return &s.Advertise }, scalar(parseMediaAddress)),
		key("dscp", func(s *SIP) *DSCP { return &s.DSCP }, scalar(parseDSCP)),
		key("tls", func(s *SIP) *Certificates { return &s.TLS }, tlsKeys),
	)),
	key("rtp", func(c *Config) *RTP { return &c.RTP }, section(
		key("ports", func(r *RTP) *PortRange { return &r.Ports }, scalar(parsePortRange)),
		key("address", func(r *RTP) *netip.Addr { return &r.Address }, scalar(parseMediaAddress)),
		key("backend", func(r *RTP) *Backend { return &r.Backend }, scalar(parseBackend)),
		key("shards", func(r *RTP) *int { return &r.Shards }, scalar(integer(0, 1024))),
		key("codecs", func(r *RTP) *[]Codec { return &r.Codecs }, orEmpty(list(scalar(parseCodec)))),
		key("advertise", func(r *RTP) *netip.Addr { return &r.Advertise }, scalar(parseMediaAddress)),
		key("allow", func(r *RTP) *[]netip.Prefix { return &r.Allow }, orEmpty(list(scalar(parseNetwork)))),
		key("dscp", func(r *RTP) *DSCP { return &r.DSCP }, scalar(parseDSCP)),
	)),
	key("http", func(c *Config) *HTTP { return &c.HTTP }, section(
		key("listen", func(h *HTTP) *netip.AddrPort { return &h.Listen }, scalar(parseHTTPListen)),
		key("pprof", func(h *HTTP) *bool { return &h.Pprof }, scalar(parseBool)),
		key("token", func(h *HTTP) *string { return &h.Token }, shape[string]{read: readToken}),
	)),
	key("prompts", func(c *Config) *Prompts { return &c.Prompts }, section(
		key("dir", func(p *Prompts) *string { return &p.Dir }, filePath()),
		key("fetch", func(p *Prompts) *[]string { return &p.Fetch }, orEmpty(list(scalar(parseFetchPrefix)))),
		key("memory", func(p *Prompts) *int64 { return &p.Memory }, scalar(parseMemory)),
		key("loudness", func(p *Prompts) *int { return &p.Loudness }, scalar(parseLoudness)),
		key("sequences", func(p *Prompts) *map[string][]Step { return &p.Sequences }, sequenceTable),
	)),
	key("dns", func(c *Config) *DNS { return &c.DNS }, section(
		key("servers", func(d *DNS) *[]netip.AddrPort { return &d.Servers }, orEmpty(list(scalar(parseDNSServer)))),
	)),
	key("enum", func(c *Config) *ENUM { return &c.ENUM }, section(
		key("suffix", func(e *ENUM) *string { return &e.Suffix }, scalar(parseSuffix)),
		key("servers", func(e *ENUM) *[]netip.AddrPort { return &e.Servers }, orEmpty(list(scalar(parseDNSServer)))),
	)),
	key("calls", func(c *Config) *Calls { return &c.Calls }, section(
		key("max_duration", func(c *Calls) *time.Duration { return &c.MaxDuration }, scalar(parseDuration)),
		key("max_early", func(c *Calls) *time.Duration { return &c.MaxEarly }, scalar(parseDuration)),
		key("max_precondition", func(c *Calls) *time.Duration { return &c.MaxPrecondition }, scalar(parseDuration)),
		key("max_active", func(c *Calls) *int { return &c.MaxActive }, scalar(parseMaxActive)),
		key("max_rate", func(c *Calls) *int { return &c.MaxRate }, scalar(parseMaxRate)),
		key("max_lateness", func(c *Calls) *time.Duration { return &c.MaxLateness }, scalar(parseDuration)),
		key("reserve", func(c *Calls) *int { return &c.Reserve }, scalar(parseMaxActive)),
		key("drain_timeout", func(c *Calls) *time.Duration { return &c.DrainTimeout }, scalar(parseDuration)),
	)),
	key("records", func(c *Config) *Records { return &c.Records }, section(
		key("file", func(r *Records) *string { return &r.File }, filePath()),
	)),
	key("log", func(c *Config) *Log { return &c.Log }, section(
		key("level", func(l *Log) *slog.Level { return &l.Level }, scalar(parseLevel)),
		key("format", func(l *Log) *LogFormat { return &l.Format }, scalar(oneOf(LogText, LogJSON))),
		key("mask_numbers", func(l *Log) *bool { return &l.MaskNumbers }, scalar(parseBool)),
		key("mask_digits", func(l *Log) *bool { return &l.MaskDigits }, scalar(parseBool)),
	)),
	key("rules", func(c *Config) *[]Rule { return &c.Rules }, ruleList),
)

var (
	parseBackend   = oneOf(BackendAuto, BackendIOUring, BackendSend, BackendNet, BackendSharedPort)
	parseMaxRate   = integer(0, 1_000_000)
	parseMaxActive = integer(1, 10_000_000)
)

// countries are those that have built-in tones.
var countries = []string{"au", "br", "cn", "de", "es", "fr", "gb", "in", "it", "jp", "kr", "ru", "us"}
