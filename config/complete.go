package config

import "errors"

// Complete returns a copy in which each zero field has its default, or says what is wrong
// with a Config that a program built. HTTP stays off if its address is zero. A server calls
// it on every Config that it is given; the result of Load is complete already.
func (c *Config) Complete() (*Config, error) {
	if c == nil {
		return nil, errors.New("got a nil configuration, expected one such as config.Default()")
	}
	given, d := c, &decoder{}
	c = new(*given)
	schema.check(d, "", c)
	if given.SIP.SessionExpires == 0 { // the default gives way to a longer minimum
		c.SIP.SessionExpires = max(c.SIP.SessionExpires, c.SIP.MinSessionExpires)
	}
	for _, check := range crossChecks {
		if !check.loadOnly {
			check.run(d, c)
		}
	}
	if err := d.err(); err != nil {
		return nil, err
	}
	return c, nil
}

// RevertRestartKeys gives the keys that only a restart can change the values that they have in
// running, and returns those that differed, such as "sip.listen".
func (c *Config) RevertRestartKeys(running *Config) []string {
	return schema.rows.revert("", c, running)
}
