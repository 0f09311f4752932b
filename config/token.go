package config

import (
	"regexp"

	"go.yaml.in/yaml/v4"
)

// bearerToken is the b64token of RFC 6750 section 2.1, too long to guess.
var bearerToken = regexp.MustCompile(`^(?:[\w.~+/-]{16,512}={0,2})?$`)

var secretToken = valueType[string]{
	read: func(d *decoder, key string, node *yaml.Node, into *string) {
		scalar(func(text string) (string, error) { return text, nil }).read(d, key, node, into)
		d.checkToken(d.at(key, node), *into)
	},
	check:   func(d *decoder, key string, token *string) { d.checkToken(d.inProgram(key), *token) },
	isUnset: isZero[string],
}

// checkToken does not quote the token, as mistakes go to the log.
func (d *decoder) checkToken(at place, token string) {
	if !bearerToken.MatchString(token) {
		d.reportf(at, "expected 16 to 512 letters, digits or -._~+/, such as the output of openssl rand -hex 16")
	}
}
