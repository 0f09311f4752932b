// Command diago is the peer in the comparison: a playback server on
// github.com/emiago/diago. It answers each call and loops a prompt until BYE.
//
// It is a module of its own, so that users of mrf do not download diago.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/emiago/diago"
	"github.com/emiago/diago/media"
	"github.com/emiago/sipgo"
)

const frameSize = 160 // 20 ms of G.711

func main() {
	var address netip.AddrPort
	flag.TextVar(&address, "sip", netip.MustParseAddrPort("127.0.0.1:5060"), "UDP `address` for SIP")
	prompt := flag.String("prompt", "", "`file` of raw G.711 µ-law")
	flag.IntVar(&media.RTPPortStart, "first-rtp-port", 20000, "lowest media `port`")
	flag.IntVar(&media.RTPPortEnd, "last-rtp-port", 39999, "highest media `port`")
	flag.Parse()
	if err := serve(address, *prompt); err != nil {
		fmt.Fprintln(os.Stderr, "diago:", err)
		os.Exit(1)
	}
}

func serve(address netip.AddrPort, promptFile string) error {
	prompt, err := os.ReadFile(promptFile)
	if err != nil {
		return fmt.Errorf("read the prompt: %w", err)
	}
	if len(prompt) == 0 || len(prompt)%frameSize != 0 {
		return errors.New("the prompt must be a whole number of 20 ms frames")
	}
	slog.SetDefault(slog.New(slog.DiscardHandler))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	agent, err := sipgo.NewUA()
	if err != nil {
		return err
	}
	defer agent.Close()
	server := diago.NewDiago(agent,
		diago.WithTransport(diago.Transport{Transport: "udp", BindHost: address.Addr().String(), BindPort: int(address.Port())}),
		diago.WithMediaConfig(diago.MediaConfig{Codecs: []media.Codec{media.CodecAudioUlaw, media.CodecTelephoneEvent8000}}),
	)
	err = server.ServeBackground(ctx, func(call *diago.DialogServerSession) {
		if err := play(call, prompt); err != nil {
			fmt.Fprintln(os.Stderr, "diago:", err)
		}
	})
	if err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}

// play takes diago's cheapest path: frames that are already encoded go straight
// to the audio writer, which paces them.
func play(call *diago.DialogServerSession, prompt []byte) error {
	session, err := call.Answer(diago.AnswerOptions{})
	if err != nil {
		return err
	}
	writer, err := session.AudioWriter()
	if err != nil {
		return err
	}
	// diago sees key presses and counts received packets only while someone
	// reads. The end of the call closes the socket, which ends both loops.
	go func() { _ = session.Listen() }()
	for {
		for frame := range slices.Chunk(prompt, frameSize) {
			if _, err := writer.Write(frame); errors.Is(err, net.ErrClosed) {
				return nil
			} else if err != nil {
				return err
			}
		}
	}
}
