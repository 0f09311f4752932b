// Package settings declares the flags of every command that reads the configuration.
package settings

import (
	"os"
	"strings"

	"github.com/ims-mrf/mrf/config"
)

// Flags is embedded in a command. A flag that was not given is nil. Package
// config parses the values, so that they mean the same as in a file.
type Flags struct {
	Config     string   `short:"c" env:"MRF_CONFIG" placeholder:"FILE" help:"YAML file to read."`
	SIP        []string `name:"sip" sep:"none" placeholder:"URL" help:"Where to take SIP; repeatable. Default: udp://127.0.0.1:5060 and tcp://127.0.0.1:5060."`
	Trusted    []string `sep:"none" placeholder:"NETWORK" help:"Address or network that may call; repeatable. Default: loopback."`
	HTTP       *string  `name:"http" placeholder:"ADDRESS" help:"Where to serve HTTP, or off. Default: 127.0.0.1:8080."`
	Pprof      bool     `help:"Serve Go's profiles under /debug/pprof/."`
	Prompts    *string  `placeholder:"DIR" help:"Folder of audio files. Default: built-in prompts only."`
	State      *string  `placeholder:"DIR" help:"Folder for subscribers, switches and the cache of encoded audio. Default: no store, and the user's cache folder."`
	Country    *string  `placeholder:"CODE" help:"Country of the tones and built-in prompts, such as jp. Default: us."`
	RTPPorts   *string  `name:"rtp-ports" placeholder:"RANGE" help:"UDP ports for media. Default: 20000-39999."`
	RTPBackend *string  `name:"rtp-backend" placeholder:"NAME" help:"How RTP is sent: auto, io_uring, send, net, shared_port or xdp. Default: auto."`
	LogLevel   *string  `placeholder:"LEVEL" help:"debug, info, warn or error. Default: info."`
	LogFormat  *string  `placeholder:"FORMAT" help:"text or json. Default: text."`
}

// Load lays the file, the environment and the flags over the defaults.
func (f *Flags) Load() (*config.Config, error) { return config.Load(f.Sources()) }

// Sources are the file, the environment and the flags.
func (f *Flags) Sources() config.Sources {
	sources := config.Sources{File: f.Config, Env: os.Environ()}
	set := func(name, key string, value *string) {
		if value != nil {
			sources.Flags = append(sources.Flags, config.Flag{Name: name, Key: key, Value: *value})
		}
	}
	set("--sip", "sip.listen", joined(f.SIP))
	set("--trusted", "sip.trusted", joined(f.Trusted))
	set("--http", "http.listen", f.HTTP)
	set("--prompts", "prompts.dir", f.Prompts)
	set("--state", "state.dir", f.State)
	set("--country", "country", f.Country)
	set("--rtp-ports", "rtp.ports", f.RTPPorts)
	set("--rtp-backend", "rtp.backend", f.RTPBackend)
	set("--log-level", "log.level", f.LogLevel)
	set("--log-format", "log.format", f.LogFormat)
	if f.Pprof {
		set("--pprof", "http.pprof", new("true"))
	}
	return sources
}

func joined(values []string) *string {
	if values == nil {
		return nil
	}
	return new(strings.Join(values, ","))
}
