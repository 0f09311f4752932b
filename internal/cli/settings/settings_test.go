package settings

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/ims-mrf/mrf/config"
)

func load(t *testing.T, args ...string) (*config.Config, error) {
	t.Helper()
	var flags Flags
	if _, err := kong.Must(&flags).Parse(args); err != nil {
		t.Fatal(err)
	}
	return flags.Load()
}

// The manual's table pairs each flag with a key. A flag must do what that key does.
func TestFlagsMatchTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	samples := map[string]string{
		"sip": "tcp://[::1]:1", "trusted": "192.0.2.1", "http": "off", "prompts": ".", "country": "jp",
		"rtp-ports": "4000-4001", "rtp-backend": "net", "log-level": "warn", "log-format": "json", "pprof": "true",
	}
	for _, flag := range kong.Must(&Flags{}).Model.Flags {
		if flag.Name == "help" || flag.Name == "config" {
			continue
		}
		var key string
		for row := range strings.Lines(string(manual)) {
			if strings.Contains(row, "| `--"+flag.Name+"` |") {
				key = strings.Split(row, "`")[1]
			}
		}
		want, err := config.Load(config.Sources{Flags: []config.Flag{{Key: key, Value: samples[flag.Name]}}})
		if err != nil {
			t.Fatalf("--%s needs a row in the manual and a sample here: %v", flag.Name, err)
		}
		if got, err := load(t, "--"+flag.Name+"="+samples[flag.Name]); !reflect.DeepEqual(got, want) {
			t.Errorf("--%s gave %+v, %v; %s gives %+v", flag.Name, got, err, key, want)
		}
	}
}

func TestFileVariablesAndRepeatedFlagsCombine(t *testing.T) {
	file := filepath.Join(t.TempDir(), "mrf.yaml")
	if err := os.WriteFile(file, []byte("country: jp\nrtp: {shards: 1}\nprompts: {dir: .}"), 0o644); err != nil {
		t.Fatal(err)
	}
	t.Setenv("MRF_CONFIG", file)
	t.Setenv("MRF_RTP_SHARDS", "2")
	c, err := load(t, "--sip", "udp://localhost:1", "--sip", "udp://localhost:2,udp://localhost:3", "--prompts", "")
	if err != nil {
		t.Fatal(err)
	}
	if c.Country != "jp" || c.RTP.Shards != 2 || len(c.SIP.Listen) != 3 || c.Prompts.Dir != "" {
		t.Errorf("got %+v", c)
	}
}
