package config

import (
	"errors"
	"regexp"
	"strings"

	"github.com/ims-mrf/mrf/internal/typed"
)

var emergencyURN = regexp.MustCompile(`^urn:service:sos(?:\.[a-z0-9](?:[a-z0-9-]*[a-z0-9])?)*$`) // RFC 5031 section 3

func parseURN(text string) (string, error) {
	if text = strings.ToLower(text); len(text) > typed.MaxURILength || !emergencyURN.MatchString(text) {
		return "", errors.New("urn:service:sos, or a sub-service such as urn:service:sos.police")
	}
	return text, nil
}

func parseAnsweringPoint(text string) (string, error) {
	if err := typed.CheckNumberSpelling(text); err != nil {
		return "", err
	}
	number, ok := typed.AsNumber(text)
	if !ok || strings.ContainsAny(number, "*#") {
		return "", errors.New("a telephone number, such as +81322222222")
	}
	return number, nil
}

func parseHostPort(text string) (string, error) {
	if !typed.IsHostPort(text) {
		return "", errors.New("a host with an optional port, such as psap.example.net or 192.0.2.20:5060")
	}
	return text, nil
}
