package config

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"time"
)

// Complete returns a copy in which each zero field has its default, or says what is wrong
// with a Config that a program built. HTTP stays off if its address is zero. A server calls
// it on every Config that it is given; the result of Load is complete already.
func (c *Config) Complete() (*Config, error) {
	if c == nil {
		return nil, errors.New("got a nil configuration, expected one such as config.Default()")
	}
	c = new(*c)
	c.setDefaults()
	d := &decoder{}
	d.checkSettings(c)
	c.Rules = slices.Clone(c.Rules)
	named := make(map[string]bool, len(c.Rules))
	for i := range c.Rules {
		rule := &c.Rules[i]
		d.rule = ruleID{number: i + 1, name: rule.Name}
		rule.setDefaults(i + 1)
		d.checkRule(rule)
		if named[rule.Name] {
			d.reportf(d.inProgram("name"), "got the name of an earlier rule, expected each name once")
		}
		named[rule.Name] = true
	}
	if err := d.err(); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Config) setDefaults() {
	def := Default()
	if len(c.SIP.Listen) == 0 {
		c.SIP.Listen = def.SIP.Listen
	}
	if c.SIP.Trusted == nil { // an empty list trusts nobody
		c.SIP.Trusted = def.SIP.Trusted
	}
	c.Country = cmp.Or(c.Country, def.Country)
	c.SIP.Domain = cmp.Or(c.SIP.Domain, def.SIP.Domain)
	c.SIP.MinSessionExpires = cmp.Or(c.SIP.MinSessionExpires, def.SIP.MinSessionExpires)
	c.SIP.SessionExpires = cmp.Or(c.SIP.SessionExpires, max(def.SIP.SessionExpires, c.SIP.MinSessionExpires))
	c.SIP.DSCP = cmp.Or(c.SIP.DSCP, def.SIP.DSCP)
	c.SIP.TLS.ClientAuth = cmp.Or(c.SIP.TLS.ClientAuth, def.SIP.TLS.ClientAuth)
	c.RTP.DSCP = cmp.Or(c.RTP.DSCP, def.RTP.DSCP)
	c.RTP.Ports = cmp.Or(c.RTP.Ports, def.RTP.Ports)
	c.RTP.Backend = cmp.Or(c.RTP.Backend, def.RTP.Backend)
	c.Prompts.Memory = cmp.Or(c.Prompts.Memory, def.Prompts.Memory)
	c.Calls.MaxDuration = cmp.Or(c.Calls.MaxDuration, def.Calls.MaxDuration)
	c.Calls.MaxEarly = cmp.Or(c.Calls.MaxEarly, def.Calls.MaxEarly)
	c.Calls.MaxPrecondition = cmp.Or(c.Calls.MaxPrecondition, def.Calls.MaxPrecondition)
	c.Calls.MaxActive = cmp.Or(c.Calls.MaxActive, def.Calls.MaxActive)
	c.Calls.MaxLateness = cmp.Or(c.Calls.MaxLateness, def.Calls.MaxLateness)
	c.Calls.Reserve = cmp.Or(c.Calls.Reserve, def.Calls.Reserve)
	c.Calls.DrainTimeout = cmp.Or(c.Calls.DrainTimeout, def.Calls.DrainTimeout)
	c.Log.Format = cmp.Or(c.Log.Format, def.Log.Format)
}

// checkSettings leaves sockets and folders to those that open them.
func (d *decoder) checkSettings(c *Config) {
	checkText(d, "country", &c.Country, oneOf(countries...))
	checkText(d, "sip.domain", &c.SIP.Domain, parseDomain)
	checkText(d, "sip.next_hop", &c.SIP.NextHop, parseNextHop)
	checkTime(d, "sip.session_expires", c.SIP.SessionExpires, parseSessionInterval)
	checkTime(d, "sip.min_session_expires", c.SIP.MinSessionExpires, parseSessionInterval)
	d.validateSession(c)
	checkText(d, "rtp.backend", &c.RTP.Backend, parseBackend)
	checkText(d, "sip.tls.client_auth", &c.SIP.TLS.ClientAuth, parseClientAuth)
	d.validateTLS(&c.SIP)
	reparse(d, "sip.dscp", strconv.Itoa(max(int(c.SIP.DSCP), 0)), parseDSCP)
	reparse(d, "rtp.dscp", strconv.Itoa(max(int(c.RTP.DSCP), 0)), parseDSCP)
	checkList(d, "rtp.codecs", &c.RTP.Codecs, parseCodec)
	checkList(d, "prompts.fetch", &c.Prompts.Fetch, parseFetchPrefix)
	reparse(d, "prompts.memory", strconv.FormatInt(c.Prompts.Memory>>20, 10)+"MiB", parseMemory)
	checkNumber(d, "prompts.loudness", c.Prompts.Loudness, parseLoudness)
	d.composeNames(&c.Prompts)
	d.validateSequences(&c.Prompts)
	checkText(d, "enum.suffix", &c.ENUM.Suffix, parseSuffix)
	checkTime(d, "calls.max_precondition", c.Calls.MaxPrecondition, parseDuration)
	checkTime(d, "calls.max_duration", c.Calls.MaxDuration, parseDuration)
	checkTime(d, "calls.max_early", c.Calls.MaxEarly, parseDuration)
	checkNumber(d, "calls.max_active", c.Calls.MaxActive, parseMaxActive)
	checkNumber(d, "calls.max_rate", c.Calls.MaxRate, parseMaxRate)
	checkTime(d, "calls.max_lateness", c.Calls.MaxLateness, parseDuration)
	checkNumber(d, "calls.reserve", c.Calls.Reserve, parseMaxActive)
	checkTime(d, "calls.drain_timeout", c.Calls.DrainTimeout, parseDuration)
	d.checkToken(d.inProgram("http.token"), c.HTTP.Token)
}

func (d *decoder) inProgram(key string) place { return place{rule: d.rule, key: key} }

// checkText holds a value, if it is set, to the parser of its key, and stores the parser's spelling.
func checkText[T ~string](d *decoder, key string, value *T, parse parser[T]) {
	if *value != "" {
		*value = reparse(d, key, string(*value), parse)
	}
}

// requireText is checkText for a key that has no default.
func requireText[T ~string](d *decoder, key string, value *T, parse parser[T]) {
	*value = reparse(d, key, string(*value), parse)
}

func checkList[T ~string](d *decoder, key string, values *[]T, parse parser[T]) {
	*values = slices.Clone(*values)
	for i := range *values {
		requireText(d, key, &(*values)[i], parse)
	}
}

func checkNumber(d *decoder, key string, value int, parse parser[int]) {
	if value != 0 {
		reparse(d, key, strconv.Itoa(value), parse)
	}
}

func checkTime(d *decoder, key string, value time.Duration, parse parser[time.Duration]) {
	if value != 0 {
		reparse(d, key, value.String(), parse)
	}
}

func reparse[T any](d *decoder, key, text string, parse parser[T]) T {
	value, err := parse(text)
	if err != nil {
		d.reportf(d.inProgram(key), "got %s, expected %w", quote(text), err)
	}
	return value
}
