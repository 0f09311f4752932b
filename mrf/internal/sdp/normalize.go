package sdp

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// maxStreams bounds what a dialog must remember of its m-lines.
const maxStreams = 64

// normalize rewrites text as the part of it that negotiation reads, in the
// strict form that pion/sdp insists on. That parser refuses a whole body for
// one line out of order, or one media type, protocol or bandwidth type that it
// does not know. The m-lines keep their places.
func normalize(text string) (string, error) {
	connection, err := sessionConnection(text)
	if err != nil {
		return "", err
	}
	var b strings.Builder
	b.Grow(len(text) + 64)
	b.WriteString("v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\n")
	if connection != "" {
		writeConnection(&b, connection)
	}
	b.WriteString("t=0 0\r\n")

	streams, wanted := 0, true
	for kind, value := range lines(text) {
		switch {
		case kind == 'm':
			if streams++; streams > maxStreams {
				return "", fmt.Errorf("more than %d m= lines", maxStreams)
			}
			m := splitMediaLine(value)
			if err := m.check(); err != nil {
				return "", fmt.Errorf("m= line %d: %w", streams, err)
			}
			wanted = m.isAudio() && m.isPlainRTP()
			writeMedia(&b, m)
		case kind == 'c' && wanted && streams > 0:
			writeConnection(&b, value)
		case kind == 'a' && wanted && value != "":
			write(&b, "a=", value, "\r\n")
		}
	}
	return b.String(), nil
}

// sessionConnection checks that text is SDP, and returns the value of its
// session-level c= line, if it has one.
func sessionConnection(text string) (string, error) {
	var version, connection string
	described := false
	for kind, value := range lines(text) {
		described = described || kind == 'o' || kind == 'm'
		if kind == 'm' {
			break
		}
		switch kind {
		case 'v':
			version = value
		case 'c':
			connection = value
		}
	}
	switch {
	case version != "0":
		return "", errors.New("no v=0 line")
	case !described:
		return "", errors.New("no o= or m= line")
	}
	return connection, nil
}

func (m mediaLine) check() error {
	if !isVisible(m.media) || !isVisible(m.proto) {
		return errors.New("want a media type, a port and a protocol")
	}
	if _, err := strconv.ParseUint(m.port, 10, 16); err != nil {
		return errors.New("want a port from 0 to 65535")
	}
	return nil
}

// writeMedia stands in for a stream that we cannot use with one that pion/sdp
// knows, and that is unusable for the same reason.
func writeMedia(b *strings.Builder, m mediaLine) {
	switch {
	case !m.isAudio():
		write(b, "m=application ", m.port, " UDP")
	case !m.isPlainRTP():
		write(b, "m=audio ", m.port, " UDP")
	default:
		write(b, "m=audio ", m.port, " RTP/AVP")
		for format := range strings.FieldsSeq(m.formats) {
			if isNumber(format) {
				write(b, " ", format)
			}
		}
	}
	b.WriteString("\r\n")
}

// writeConnection stands in for an address outside the Internet with one that
// is no IP address. The address itself tells its family.
func writeConnection(b *strings.Builder, value string) {
	address := connectionAddress(value)
	if address == "" {
		address = "-"
	}
	write(b, "c=IN IP4 ", address, "\r\n")
}

// connectionAddress returns the address in "IN IP4 address/ttl", or "".
func connectionAddress(value string) string {
	network, value := cutField(value)
	family, value := cutField(value)
	address, _ := cutField(value)
	address, _, _ = strings.Cut(address, "/")
	if !strings.EqualFold(network, "IN") || !isVisible(address) ||
		!strings.EqualFold(family, "IP4") && !strings.EqualFold(family, "IP6") {
		return ""
	}
	return strings.Trim(address, "[]")
}

func write(b *strings.Builder, parts ...string) {
	for _, part := range parts {
		b.WriteString(part)
	}
}
