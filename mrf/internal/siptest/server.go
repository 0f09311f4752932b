package siptest

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/miekg/dns"

	"github.com/ims-mrf/mrf/config"
	"github.com/ims-mrf/mrf/internal/codec"
	"github.com/ims-mrf/mrf/internal/testutil/testenv"
	"github.com/ims-mrf/mrf/mrf/internal/admit"
	"github.com/ims-mrf/mrf/mrf/internal/media"
	"github.com/ims-mrf/mrf/mrf/internal/nexthop"
	"github.com/ims-mrf/mrf/mrf/internal/sip/transport"
	"github.com/ims-mrf/mrf/mrf/internal/switchboard"
	"github.com/ims-mrf/mrf/prompts"
	"github.com/ims-mrf/mrf/rtpengine"
)

// farewellTime is how long a closing server waits for its peers.
const farewellTime = 2 * time.Second

// builtIns are the built-in prompts that a Span can name.
var builtIns = []string{"ringback", "busy", "congestion", "transfer", "unallocated", "unavailable"}

func defaultPrompts() map[string]time.Duration {
	return map[string]time.Duration{"hello": time.Second, "notice": 2 * time.Second, "music": 3 * time.Second}
}

// Prompt puts a file in the prompt folder of the servers that start later. They all have
// hello (1 s), notice (2 s) and music (3 s).
func (w *World) Prompt(name string, length time.Duration) { w.prompts[name] = length }

// Server is a running switchboard.
type Server struct {
	*switchboard.Switchboard
	Addr   netip.AddrPort
	Config *config.Config
	Log    *Log

	load atomic.Pointer[admit.Load]
	stop sync.Once
}

// Server starts a switchboard at the next of 127.0.0.1, 127.0.0.2 and so on, with the default
// configuration as changed by configure.
func (w *World) Server(configure ...func(*config.Config)) *Server {
	w.T.Helper()
	s := &Server{Config: config.Default(), Log: &Log{t: w.T}}
	s.Config.Prompts.Dir = w.writePrompts()
	for _, change := range configure {
		change(s.Config)
	}
	logger := slog.New(slog.NewJSONHandler(s.Log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	sip := w.listen(logger)
	s.Addr = sip.Endpoints()[0].Addr
	s.SetLoad(admit.Load{})
	parts := switchboard.Parts{
		Load:      func() admit.Load { return *s.load.Load() },
		Transport: sip, OpenStream: w.Media.OpenStream, Prompts: w.openPrompts(s.Config), Log: logger, ExchangeDNS: w.exchanger(),
	}
	if w.AlterParts != nil {
		w.AlterParts(&parts)
	}
	s.Switchboard = switchboard.Start(s.Config, parts)
	w.T.Cleanup(s.Stop)
	w.AtEnd(func() {
		if left := s.Stats(); left.Calls+left.Legs+left.Transactions > 0 {
			w.T.Errorf("server %v is left with %+v", s.Addr, left)
		}
		s.Log.wantNoErrors()
	})
	return s
}

// exchanger keeps every query off the real network. A nil reply is a server that is silent.
func (w *World) exchanger() nexthop.Exchanger {
	answer := w.DNS
	return func(ctx context.Context, _ string, _ netip.AddrPort, query *dns.Msg) (*dns.Msg, error) {
		if answer == nil {
			return new(dns.Msg).SetRcode(query, dns.RcodeServerFailure), nil
		}
		if reply := answer(query); reply != nil {
			return reply, nil
		}
		<-ctx.Done()
		return nil, ctx.Err()
	}
}

// SetLoad sets what the media side reports.
func (s *Server) SetLoad(load admit.Load) { s.load.Store(&load) }

// URI is sip:user@server followed by params, which begin with a semicolon.
func (s *Server) URI(user, params string) string {
	return "sip:" + user + "@" + s.Addr.String() + params
}

// Stop shuts the server down as the program does, and returns when it is done.
func (s *Server) Stop() {
	s.stop.Do(func() {
		ctx, cancel := context.WithTimeout(context.Background(), farewellTime)
		defer cancel()
		s.Close(ctx)
	})
}

// Transport listens at the next server address, for a test of a layer below the switchboard.
func (w *World) Transport() *transport.Transport {
	w.T.Helper()
	return w.listen(slog.New(slog.NewTextHandler(w.T.Output(), nil)))
}

func (w *World) listen(logger *slog.Logger) *transport.Transport {
	w.T.Helper()
	sip, err := transport.Listen(transport.Config{
		Listen: []transport.Endpoint{{Protocol: transport.UDP, Addr: w.nextAddress(0)}},
		Log:    logger, ListenPacket: w.Net.ListenPacket,
	})
	if err != nil {
		w.T.Fatal(err)
	}
	return sip
}

// writePrompts makes each file of noise that is seeded by its name, so that no two are alike.
func (w *World) writePrompts() string {
	dir := w.T.TempDir()
	for name, length := range w.prompts {
		noise := make([]byte, codec.Of(rtpengine.PCMU).StoredSize(length, 0))
		_, _ = rand.NewChaCha8(sha256.Sum256([]byte(name))).Read(noise) // never fails
		path := testenv.WriteFile(w.T, dir, name+".au", asAU(noise))
		// By the fake clock, the file would not have been written yet.
		if err := os.Chtimes(path, time.Time{}, w.epoch.Add(-time.Hour)); err != nil {
			w.T.Fatal(err)
		}
	}
	return dir
}

// asAU gives mu-law a header. Without one, the library would spend most of a test on whether the noise is really mu-law.
func asAU(samples []byte) []byte {
	const headerSize, muLaw, rate, channels = 24, 1, 8000, 1
	file := []byte(".snd")
	for _, field := range [...]uint32{headerSize, uint32(len(samples)), muLaw, rate, channels} {
		file = binary.BigEndian.AppendUint32(file, field)
	}
	return append(file, samples...)
}

func (w *World) openPrompts(cfg *config.Config) *prompts.Library {
	library, err := prompts.Open(prompts.Options{Dir: cfg.Prompts.Dir})
	if err != nil {
		w.T.Fatal(err)
	}
	learn := func(name string) {
		if prompt, err := library.Find(prompts.Query{Name: name, Country: cfg.Country}); err == nil {
			w.Media.learn(name, media.Audio(prompt))
		}
	}
	for _, name := range builtIns {
		learn(name)
	}
	for name := range w.prompts {
		learn(name)
	}
	return library
}
