package sipmsg

import (
	"errors"
	"strings"
)

// ParseHeader reads one line as a person types it, such as "Priority: urgent".
func ParseHeader(line string) (Header, error) {
	name, value, found := strings.Cut(line, ":")
	switch name = strings.TrimSpace(name); {
	case !found || !isToken(name):
		return Header{}, errors.New("want 'Name: value'")
	case strings.ContainsAny(value, "\r\n"):
		return Header{}, errors.New("the value must be one line")
	}
	return Header{Name: longName(name), Value: strings.TrimSpace(value)}, nil
}
