package config

import (
	"errors"
	"regexp"
	"strings"
)

var emergencyKeys = []field[Emergency]{
	key("urn", func(e *Emergency) *string { return &e.URN }, scalar(parseURN)),
	key("answering_point", func(e *Emergency) *string { return &e.AnsweringPoint }, scalar(parseAnsweringPoint)),
	key("domain", func(e *Emergency) *string { return &e.Domain }, scalar(parseHostPort)),
}

var alternativeServiceKeys = []field[AlternativeService]{
	key("reason", func(a *AlternativeService) *string { return &a.Reason }, scalar(parseReason)),
	key("action", func(a *AlternativeService) *PhoneAction { return &a.Action }, scalar(parsePhoneAction)),
}

const generalEmergency = "urn:service:sos"

var (
	emergencyURN     = regexp.MustCompile(`^urn:service:sos(?:\.[a-z0-9](?:[a-z0-9-]*[a-z0-9])?)*$`) // RFC 5031 section 3
	parseReason      = textOf("a reason", 200)
	parsePhoneAction = oneOf(EmergencyRegistration, AnonymousEmergencyCall)
)

func parseURN(text string) (string, error) {
	if text = strings.ToLower(text); len(text) > maxURILength || !emergencyURN.MatchString(text) {
		return "", errors.New("urn:service:sos, or a sub-service such as urn:service:sos.police")
	}
	return text, nil
}

func parseAnsweringPoint(text string) (string, error) {
	if err := checkNumberSpelling(text); err != nil {
		return "", err
	}
	number, ok := asNumber(text)
	if !ok || strings.ContainsAny(number, "*#") {
		return "", errors.New("a telephone number, such as +81322222222")
	}
	return number, nil
}

func parseHostPort(text string) (string, error) {
	if !isHostPort(text) {
		return "", errors.New("a host with an optional port, such as psap.example.net or 192.0.2.20:5060")
	}
	return text, nil
}

func (d *decoder) checkEmergency(e *Emergency) {
	requireText(d, "emergency.urn", &e.URN, parseURN)
	requireText(d, "emergency.answering_point", &e.AnsweringPoint, parseAnsweringPoint)
	requireText(d, "emergency.domain", &e.Domain, parseHostPort)
}
