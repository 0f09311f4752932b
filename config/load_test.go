package config

import (
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

// writeConfig returns the path of a new mrf.yaml that has a folder 音声 beside it.
func writeConfig(tb testing.TB, text string) string {
	tb.Helper()
	dir := tb.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "音声"), 0o755); err != nil {
		tb.Fatal(err)
	}
	path := filepath.Join(dir, "mrf.yaml")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		tb.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, sources Sources) *Config {
	t.Helper()
	c, err := Load(sources)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("\n got %+v\nwant %+v", got, want)
	}
}

const everyKey = `country: JP
sip:
  listen:
    - udp://0.0.0.0:5070
    - tcp://[::1]:0
  trusted: [192.0.2.0/24, "2001:db8::1"]
  domain: example2.ne.jp
  session_expires: 5m
  min_session_expires: &three 180s
rtp: {ports: 30000-30999, address: 192.0.2.1, backend: send, shards: 3}
http:
  listen: off
prompts:
  dir: ./音声
calls:
  max_duration: 1h
  max_early: *three
  max_active: 010
log: {level: debug, format: json}
`

func TestEveryKeyInEveryEncoding(t *testing.T) {
	crlf := strings.ReplaceAll(everyKey, "\n", "\r\n")
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, mark).NewEncoder().String(crlf)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, text := range map[string]string{
		"clean":             everyKey,
		"no last newline":   strings.TrimSpace(everyKey),
		"document markers":  "---\n" + everyKey + "---\n",
		"CRLF":              crlf,
		"CR":                strings.ReplaceAll(everyKey, "\n", "\r"),
		"BOM":               "\uFEFF" + crlf,
		"UTF-16LE":          utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":          utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE, no mark": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE, no mark": utf16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		t.Run(name, func(t *testing.T) {
			path := writeConfig(t, text)
			wantEqual(t, mustLoad(t, Sources{File: path}), &Config{
				Country: "jp",
				SIP: SIP{
					Listen:            []Listener{{UDP, netip.MustParseAddrPort("0.0.0.0:5070")}, {TCP, netip.MustParseAddrPort("[::1]:0")}},
					Trusted:           []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24"), netip.MustParsePrefix("2001:db8::1/128")},
					Domain:            "example2.ne.jp",
					SessionExpires:    5 * time.Minute,
					MinSessionExpires: 3 * time.Minute,
					DSCP:              40,
					TLS:               Certificates{ClientAuth: ClientAuthNone},
				},
				RTP:     RTP{Ports: PortRange{30000, 30999}, Address: netip.MustParseAddr("192.0.2.1"), Backend: BackendSend, Shards: 3, DSCP: 46, SRTP: SRTPAllow},
				Prompts: Prompts{Dir: filepath.Join(filepath.Dir(path), "音声"), Memory: 1 << 30, CacheSize: 10 << 30},
				Calls:   Calls{MaxDuration: time.Hour, MaxEarly: 3 * time.Minute, MaxPrecondition: 15 * time.Second, MediaTimeout: time.Minute, MaxActive: 10, MaxLoad: 70, MaxLateness: 2 * time.Millisecond, Reserve: 100, DrainTimeout: 30 * time.Second, DrainAnswered: EndAnswered},
				Log:     Log{Level: slog.LevelDebug, Format: LogJSON},
			})
		})
	}
}

func TestNothingSetGivesTheDefaults(t *testing.T) {
	wantEqual(t, mustLoad(t, Sources{}), Default())
	for _, text := range []string{"", "\n", "\uFEFF", "\xFF\xFE", "# later\n", "---\n", "{}", "sip:\nprompts:\n  dir:\n"} {
		wantEqual(t, mustLoad(t, Sources{File: writeConfig(t, text)}), Default())
	}
}

func TestFlagsBeatVariablesWhichBeatTheFile(t *testing.T) {
	c := mustLoad(t, Sources{
		File: writeConfig(t, everyKey),
		Env: []string{
			"MRF_COUNTRY=de", "MRF_RTP_PORTS=4000-4001", "MRF_SIP_DOMAIN=", "MRF_PROMPTS=.",
			"MRF_SIP_LISTEN=udp://localhost, tcp://localhost", "MRF_SIP=udp://127.0.0.2",
		},
		Flags: []Flag{{Name: "--country", Key: "country", Value: "fr"}},
	})
	wantEqual(t, c.Country, "fr")
	wantEqual(t, c.RTP.Ports.String(), "4000-4001")
	wantEqual(t, c.RTP.Shards, 3)
	wantEqual(t, c.SIP.Domain, "example2.ne.jp")
	wantEqual(t, c.SIP.Listen, Default().SIP.Listen)
	wantEqual(t, c.Prompts.Dir, ".")
}

func TestVariablesOfOthersAreLeftAlone(t *testing.T) {
	wantEqual(t, mustLoad(t, Sources{Env: []string{
		"COUNTRY=x", "MRF_CONFIG=x", "MRF_VERSION=1", "MRF_PID=1", "MRF_HOST=x", "MRF_SERVICE_HOST=10.0.0.1",
		"MRF_PORT=udp://10.0.0.1:5060", "MRF_RTP_PORT=udp://10.0.0.1:20000",
	}}), Default())
}

func TestSpellingsOfAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"UDP://LocalHost":            "udp://127.0.0.1:5060",
		"tcp://localhost:0":          "tcp://127.0.0.1:0",
		"udp://0.0.0.0":              "udp://0.0.0.0:5060",
		"udp://[::]":                 "udp://[::]:5060",
		"udp://::1":                  "udp://[::1]:5060",
		"udp://[::ffff:192.0.2.1]:1": "udp://192.0.2.1:1",
	} {
		got, err := parseListener(text)
		if err != nil || got.String() != want {
			t.Errorf("%s gave %v, %v; want %s", text, got, err, want)
		}
	}
	for _, text := range []string{"", "udp://", "udp://:5060", "udp://5060", "udp://localhost:", "udp://localhost:65536", "udp://::1:50600", "udp://224.0.0.1", "udp://[::1", "udp://example.net"} {
		if got, err := parseListener(text); err == nil {
			t.Errorf("%q gave %v, want an error", text, got)
		}
	}
	for text, want := range map[string]string{"localhost": "127.0.0.1/32", "::/0": "::/0", "::ffff:10.0.0.0/104": "10.0.0.0/8"} {
		got, err := parseNetwork(text)
		if err != nil || got.String() != want {
			t.Errorf("%s gave %v, %v; want %s", text, got, err, want)
		}
	}
}

func FuzzLoad(f *testing.F) {
	for _, seed := range []string{everyKey, pasted, "&a {sip: *a}", "sip: {listen: &a [*a]}", "? [a]\n: b", "\xFF\xFEa", "&a country: *a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		path := writeConfig(t, text)
		c, err := Load(Sources{File: path})
		if (c == nil) == (err == nil) || (err != nil && !strings.HasPrefix(err.Error(), path)) {
			t.Errorf("got %v and %v, want a configuration or an error that names the file", c, err)
		}
		if err == nil { // a server completes what was loaded
			completed, err := c.Complete()
			wantEqual(t, err, nil)
			wantEqual(t, completed, c)
		}
	})
}

// BenchmarkLongList reads 100,000 nested items of about 130 bytes each.
func BenchmarkLongList(b *testing.B) {
	const count = 100_000
	type item struct{ name, called, to, when, guidance string }
	text := scalar(func(text string) (string, error) { return text, nil })
	same := func(i *item) *item { return i }
	items := list(section(
		key("name", func(i *item) *string { return &i.name }, text),
		key("match", same, section(key("called", func(i *item) *string { return &i.called }, text))),
		key("forward", same, section(
			key("to", func(i *item) *string { return &i.to }, text),
			key("when", func(i *item) *string { return &i.when }, text),
			key("guidance", func(i *item) *string { return &i.guidance }, text),
		)),
	))
	var file strings.Builder
	for i := range count {
		fmt.Fprintf(&file, "- name: subscriber-%[1]d\n  match: {called: \"+8131%07[1]d\"}\n  forward:\n    to: \"+8133%07[1]d\"\n    when: always\n    guidance: transfer\n", i)
	}
	path := writeConfig(b, file.String())
	b.ReportAllocs()
	for b.Loop() {
		var got []item
		d := &decoder{places: map[string]place{}}
		content, err := readText(path)
		if err != nil {
			b.Fatal(err)
		}
		if items.read(d, "", parseFile(path, content).root, &got); len(got) != count {
			b.Fatal(len(got), d.err())
		}
	}
}
