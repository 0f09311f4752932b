package config

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// mistakesOf returns Load's error without the file's folder.
func mistakesOf(t *testing.T, sources Sources) string {
	t.Helper()
	c, err := Load(sources)
	if err == nil {
		t.Fatalf("got %+v, want an error", c)
	}
	if sources.File == "" {
		return err.Error()
	}
	return strings.ReplaceAll(err.Error(), filepath.Dir(sources.File)+string(filepath.Separator), "")
}

func TestEachMistakeIsExplained(t *testing.T) {
	for text, want := range map[string]string{
		"country: uk":                    `1: country: got "uk", expected au, br, cn, de, es, fr, gb, in, it, jp, kr, ru or us`,
		"contry: jp":                     `1: unknown key "contry", did you mean country?`,
		"rpt: {}":                        `1: unknown key "rpt", did you mean rtp?`,
		"calls:\n  Max-Active: 1":        `2: calls: unknown key "Max-Active", did you mean max_active?`,
		"log:\n  path: x":                `2: log: unknown key "path", expected level, format, mask_numbers or mask_digits`,
		"sip:\nlisten: x":                `2: unknown key "listen", did you mean sip.listen or http.listen? A key is indented below its section`,
		"country: jp\ncountry: de":       `2: country: already set on line 1, expected each key once`,
		"country:jp":                     `1: got "country:jp", expected "key: value" lines with the keys country, sip, rtp, http, prompts, state, dns, enum, calls, records, log, schedules or rules`,
		"log: debug":                     `1: log: got "debug", expected "key: value" lines with the keys level, format, mask_numbers or mask_digits`,
		"log: {level: loud}":             `1: log.level: got "loud", expected debug, info, warn or error`,
		"log:\n  format:":                `2: log.format: got nothing, expected text or json`,
		"log: {format: [json]}":          `1: log.format: got a list, expected text or json`,
		"prompts: {dir: [a, b]}":         `1: prompts.dir: got a list, expected one value`,
		"prompts: {dir: mrf.yaml}":       `1: prompts.dir: got the file "mrf.yaml", expected a folder`,
		"sip: {listen: []}":              `1: sip.listen: got an empty list, expected a list of one or more values`,
		"sip: {listen: {udp: 1}}":        `1: sip.listen: got "key: value" lines, expected a list of one or more values`,
		"sip:\n listen:\n - wss://::1":   `3: sip.listen: got "wss://::1", expected udp://, tcp:// or tls:// and an address, such as udp://127.0.0.1:5060`,
		"sip: {trusted: 10.1.2.3/8}":     `1: sip.trusted: got "10.1.2.3/8", expected 10.0.0.0/8 for the whole network or 10.1.2.3 for the one host`,
		"sip: {trusted: 0.0.0.0}":        `1: sip.trusted: got "0.0.0.0", expected the address of a caller, or 0.0.0.0/0 to trust everyone`,
		"sip: {trusted: all}":            `1: sip.trusted: got "all", expected an IP address or a network, such as 192.0.2.10 or 192.0.2.0/24`,
		`sip: {domain: "a\r\nVia: b"}`:   `1: sip.domain: got "a\r\nVia: b", expected a domain name, such as ims.example.net`,
		"sip: {session_expires: 1800}":   `1: sip.session_expires: got "1800", expected a time above zero with its unit, such as 90s, 5m or 1h30m`,
		"sip: {min_session_expires: 1m}": `1: sip.min_session_expires: got "1m", expected whole seconds, 90s or more (RFC 4028)`,
		"sip: {min_session_expires: 1h}": `1: sip.min_session_expires: got a session_expires of 1800s, expected at least the min_session_expires of 3600s`,
		"rtp: {ports: 20000-70000}":      `1: rtp.ports: got "20000-70000", expected a rising range of ports within 1-65535, such as 20000-39999`,
		"rtp: {ports: 20001-20002}":      `1: rtp.ports: got "20001-20002", expected a range that holds an even port for RTP and the next for RTCP`,
		"rtp: {address: 0.0.0.0}":        `1: rtp.address: got "0.0.0.0", expected one IP address that callers can reach, such as 192.0.2.10, or auto`,
		"calls: {max_active: 0}":         `1: calls.max_active: got "0", expected a whole number from 1 to 10000000`,
		"http: {listen: 0.0.0.0:5060}":   `1: http.listen: got HTTP on 0.0.0.0:5060 and SIP on tcp://127.0.0.1:5060, expected a port for each`,

		"sip:\n listen: udp://0.0.0.0, udp://localhost": `2: sip.listen: got both udp://0.0.0.0:5060 and udp://127.0.0.1:5060, expected each socket once`,

		"log:\n\tlevel: info":         `2: not valid YAML: got a tab, expected indentation with spaces`,
		"http:\n listen: [::1]:8080":  `2: not valid YAML: did not find expected key; put an IPv6 address in quotes`,
		"country: \"jp\nlog: {}":      `2: not valid YAML: found unexpected end of stream (while scanning a quoted scalar from line 1)`,
		"country: de\n# M\xFCnchen":   `2: got text in an encoding such as Shift-JIS or Latin-1, expected UTF-8 or UTF-16: save the file as UTF-8`,
		"country: jp\n---\nlog: {}":   `2: got a second YAML document, expected one: remove the ---`,
		"country: jp\r\n\r\nx: 1\r\n": `3: unknown key "x", expected country, sip, rtp, http, prompts, state, dns, enum, calls, records, log, schedules or rules`,
	} {
		t.Run(text, func(t *testing.T) {
			wantEqual(t, mistakesOf(t, Sources{File: writeConfig(t, text)}), "mrf.yaml:"+want)
		})
	}
}

func TestAllMistakesComeAtOnce(t *testing.T) {
	got := mistakesOf(t, Sources{
		File:  writeConfig(t, "log:\n  lvel: info\n  format: xml\n"),
		Env:   []string{"MRF_RTP_SHARDS=-1", "MRF_RTP_PORT=20000-20999"},
		Flags: []Flag{{Name: "--rtp-backend", Key: "rtp.backend", Value: "dpdk"}},
	})
	wantEqual(t, got, `mrf.yaml:2: log: unknown key "lvel", did you mean level?
mrf.yaml:3: log.format: got "xml", expected text or json
MRF_RTP_PORT: unknown variable, did you mean MRF_RTP_PORTS?
MRF_RTP_SHARDS: got "-1", expected a whole number from 0 to 1024
--rtp-backend: got "dpdk", expected auto, io_uring, send, net, shared_port or xdp`)
}

func TestLongReportIsCut(t *testing.T) {
	lines := strings.Split(mistakesOf(t, Sources{File: writeConfig(t, strings.Repeat("x: 1\n", 250))}), "\n")
	wantEqual(t, lines[maxMistakes:], []string{"and 150 more"})
}

func TestUnreadablePaths(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	for _, sources := range []Sources{{File: missing}, {Env: []string{"MRF_PROMPTS=" + missing}}} {
		if _, err := Load(sources); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "missing") {
			t.Errorf("%+v gave %v, want an error that names the missing path", sources, err)
		}
	}
	huge := writeConfig(t, "")
	if err := os.Truncate(huge, maxFileSize+1); err != nil {
		t.Fatal(err)
	}
	wantEqual(t, mistakesOf(t, Sources{File: huge}), "mrf.yaml: cannot read the configuration: larger than 64 MiB")
}
